// The `import` command.

#include <fmt/format.h>

#include <string>

#include "app/cli/commands.h"
#include "app/cli/terminal.h"
#include "config/keepalived/import.h"
#include "sys/error.h"

namespace vx::cli {

int import_file(const ImportOptions& options) {
  const auto [toml, remarks, has_keys, is_whole, process] =
      keepalived::convert(config::read_file(options.file), keepalived_options(options.id));
  if (has_keys) keep_output_private();
  fmt::print("{}", toml);
  checked(std::fflush(stdout), "write the configuration");
  for (const std::string& line : remarks) fmt::print(stderr, "{}\n", line);
  return is_whole ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace vx::cli
