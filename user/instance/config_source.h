// Where the configuration comes from.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "config/config.h"

namespace vx {

struct LoadedConfig {
  std::optional<config::Config> config;  // Nothing after an error.
  std::vector<std::string> diagnostics;
};

struct ConfigSource {
  std::optional<std::filesystem::path> file;  // Nothing if the daemon was started with flags.
  /// Reads the configuration again. It may block, so the daemon calls it on another thread.
  std::function<LoadedConfig()> load;
  /// A parent process passes the signals on, and starts the next daemon after kRestartStatus.
  bool is_supervised = false;
};

}  // namespace vx
