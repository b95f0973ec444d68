// `reload`, `drain`, `resume`, `force` and `restart`, each of which returns once the daemon has
// done it or refused.

#include <nlohmann/json.hpp>

#include <string>
#include <thread>
#include <vector>

#include "app/cli/commands.h"
#include "app/cli/views.h"
#include "os/socket/control_client.h"
#include "sys/error.h"

namespace vx::cli {
namespace {

/// Returns the answer's summary, and throws if the daemon refuses.
std::string carry_out(const std::string& command, const ClientOptions& options) {
  using nlohmann::json;
  json request{{"command", command}, {"force", options.force}, {"persist", options.persist}};
  if (options.name) request["name"] = *options.name;
  // A drain may have to wait for the longest advert interval, and then for hooks.
  const std::chrono::seconds patience = command == "drain" ? 10min : 1min;
  const json answer = json::parse(
      os::ask_daemon(options.run_dir, request.dump(-1, ' ', false, json::error_handler_t::replace),
                     patience),
      nullptr, false);
  if (!answer.is_object()) throw Error("the daemon's answer was cut short; see its log");
  for (const std::string& line : answer.value("diagnostics", std::vector<std::string>{}))
    fmt::print(stderr, "{}\n", line);
  if (answer.contains("error")) throw Error(answer.value("error", ""));
  return answer.value("summary", "");
}

}  // namespace

int send_command(const std::string& command, const ClientOptions& options) {
  fmt::print("{}\n", carry_out(command, options));
  return EXIT_SUCCESS;
}

// The next daemon could not start with a faulty file, so the old one stays unless it accepts it.
int restart(const ClientOptions& options) {
  constexpr Duration kLongestStart = 30s;
  carry_out("reload", options);
  carry_out("restart", options);
  for (const TimePoint limit = std::chrono::steady_clock::now() + kLongestStart;;) {
    try {
      fmt::print("restarted, as version {}\n",
                 text(fetch_status(options.run_dir, true).at("version")));
      return EXIT_SUCCESS;
    } catch (const Error&) {
      if (std::chrono::steady_clock::now() > limit)
        throw Error("the next daemon has not started; see the log");
    }
    std::this_thread::sleep_for(20ms);
  }
}

}  // namespace vx::cli
