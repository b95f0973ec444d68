// `reload`, `drain`, `resume` and `force`, each of which returns once the daemon has done it or
// refused.

#include <nlohmann/json.hpp>

#include <string>
#include <vector>

#include "app/cli/commands.h"
#include "os/socket/control_client.h"
#include "sys/error.h"

namespace vx::cli {

int send_command(const std::string& command, const ClientOptions& options) {
  using nlohmann::json;
  json request{{"command", command}, {"force", options.force}};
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
  fmt::print("{}\n", answer.value("summary", ""));
  return EXIT_SUCCESS;
}

}  // namespace vx::cli
