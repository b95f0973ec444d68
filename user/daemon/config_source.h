// Where the configuration comes from.
#pragma once

#include "config/load.h"

namespace vx::daemon {

struct Loaded {
  std::optional<config::Config> config;  // Nothing after an error.
  std::vector<std::string> diagnostics;
};

struct ConfigSource {
  std::filesystem::path file = "/etc/vrrp-xdp/vrrp-xdp.toml";
  config::RouterFlags flags;  // In place of the file, if they name an interface.

  bool has_file() const { return !flags.interface; }
  /// Needs no privilege, and may be called from any thread.
  Loaded load() const;
};

}  // namespace vx::daemon
