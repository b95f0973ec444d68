// Reads the configuration from a file or from flags, and checks what it names against this host.
#pragma once

#include <filesystem>

#include "config/toml/load.h"
#include "instance/config_source.h"

namespace vx {

struct ConfigLoader {
  std::filesystem::path file = "/etc/vrrp-xdp/vrrp-xdp.toml";
  config::RouterFlags flags;  // Used instead of the file if they name an interface.

  bool has_file() const { return !flags.interface; }
  /// Needs no privilege, and may be called from any thread.
  LoadedConfig load() const;
};

}  // namespace vx
