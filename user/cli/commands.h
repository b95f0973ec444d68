// The subcommands. Each returns the exit status, or throws an Error.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "daemon/config_source.h"
#include "daemon/directories.h"

namespace vx::cli {

struct RunOptions {
  daemon::ConfigSource source;
  daemon::Directories directories;
};

struct StatusOptions {
  std::optional<std::string> name;
  bool json = false;
  std::filesystem::path run_dir = daemon::Directories{}.run;
};

int run(const RunOptions& options);
int check(const std::filesystem::path& file);
int cleanup(const daemon::Directories& directories);
int reload(const std::filesystem::path& run_dir);
int status(const StatusOptions& options);

}  // namespace vx::cli
