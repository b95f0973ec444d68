// `run`, `check` and `cleanup`: the commands that need no running daemon.

#include <fmt/format.h>

#include <filesystem>
#include <string>
#include <vector>

#include "app/cli/commands.h"
#include "app/daemon/startup.h"
#include "os/linux_system.h"
#include "os/process/linux_process.h"

namespace vx::cli {
namespace {

void print(const std::vector<std::string>& diagnostics) {
  for (const std::string& line : diagnostics) fmt::print(stderr, "{}\n", line);
}

}  // namespace

int run(const RunOptions& options) {
  // Fork the runner process first, so that it holds no copy of a large configuration.
  const os::RunnerProcess runner;
  auto [config, diagnostics] = options.source.load();
  if (!config) {
    print(diagnostics);
    return EXIT_FAILURE;
  }
  os::LinuxProcess process(runner);
  os::LinuxSystem system;
  ConfigSource source{.load = [loader = options.source] { return loader.load(); }};
  if (options.source.has_file()) source.file = options.source.file;
  serve(system.get(), process, source, std::move(*config), diagnostics, options.directories);
  return EXIT_SUCCESS;
}

int check(const std::filesystem::path& file) {
  const auto [config, diagnostics] = ConfigLoader{.file = file}.load();
  print(diagnostics);
  if (!config) return EXIT_FAILURE;
  const size_t count = config->routers.size();
  fmt::print("{}: ok, {} router{}\n", file.string(), count, count == 1 ? "" : "s");
  return EXIT_SUCCESS;
}

int cleanup(const Directories& directories) {
  os::require_privileges();
  os::LinuxSystem system;
  fmt::print("{}\n", clean_up(system.get(), directories) ? "removed what a daemon had left"
                                                         : "nothing was left");
  return EXIT_SUCCESS;
}

}  // namespace vx::cli
