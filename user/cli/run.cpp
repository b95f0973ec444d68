// `run`, `check` and `cleanup`: the commands that need no running daemon.

#include <fmt/format.h>

#include "cli/commands.h"
#include "daemon/life.h"

namespace vx::cli {
namespace {

/// Prints what is wrong.
std::optional<config::Config> load(const daemon::ConfigSource& source) {
  daemon::Loaded loaded = source.load();
  for (const std::string& line : loaded.diagnostics) fmt::print(stderr, "{}\n", line);
  return std::move(loaded.config);
}

}  // namespace

int run(const RunOptions& options) {
  auto config = load(options.source);
  if (!config) return EXIT_FAILURE;
  daemon::serve(options.source, std::move(*config), options.directories);
  return EXIT_SUCCESS;
}

int check(const std::filesystem::path& file) {
  const auto config = load({.file = file});
  if (!config) return EXIT_FAILURE;
  const size_t count = config->routers.size();
  fmt::print("{}: ok, {} router{}\n", file.string(), count, count == 1 ? "" : "s");
  return EXIT_SUCCESS;
}

int cleanup(const daemon::Directories& directories) {
  fmt::print("{}\n",
             daemon::clean_up(directories) ? "removed what a daemon had left" : "nothing was left");
  return EXIT_SUCCESS;
}

}  // namespace vx::cli
