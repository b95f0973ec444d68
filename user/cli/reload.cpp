// `reload`, which returns once the daemon has applied its file or refused it.

#include <nlohmann/json.hpp>

#include "cli/commands.h"
#include "daemon/control.h"
#include "os/error.h"

namespace vx::cli {

int reload(const std::filesystem::path& run_dir) {
  const auto answer = nlohmann::json::parse(
      daemon::ask_daemon(run_dir, R"({"command":"reload"})", 60s), nullptr, false);
  if (!answer.is_object()) throw Error("the daemon's answer was cut short; see its log");
  for (const std::string& line : answer.value("diagnostics", std::vector<std::string>{}))
    fmt::print(stderr, "{}\n", line);
  if (answer.contains("error")) throw Error(answer.value("error", ""));
  fmt::print("{}\n", answer.value("summary", ""));
  return EXIT_SUCCESS;
}

}  // namespace vx::cli
