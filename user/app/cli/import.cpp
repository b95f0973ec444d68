// The `import` command.

#include <fmt/format.h>
#include <sys/utsname.h>

#include <string>

#include "app/cli/commands.h"
#include "app/cli/terminal.h"
#include "config/keepalived/import.h"
#include "os/process/accounts.h"
#include "sys/error.h"

namespace vx::cli {

int import_file(const ImportOptions& options) {
  utsname system{};
  uname(&system);
  const std::string host = std::data(system.nodename);
  constexpr const char* kScriptUser = "keepalived_script";
  const auto [toml, remarks, has_keys, is_whole] = keepalived::convert_file(
      options.file, {.id = options.id.value_or(host.substr(0, host.find('.'))),
                     .script_user = os::find_account(kScriptUser) ? kScriptUser : "",
                     .read_files = keepalived::read_matching_files});
  if (has_keys) keep_output_private();
  fmt::print("{}", toml);
  checked(std::fflush(stdout), "write the configuration");
  for (const std::string& line : remarks) fmt::print(stderr, "{}\n", line);
  return is_whole ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace vx::cli
