// Reads the configuration from a file or from flags, and checks what it names against this host.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "config/keepalived/import.h"
#include "config/toml/load.h"
#include "instance/config_source.h"

namespace vx {

/// The files that a configuration was read from, so that a process with no access to them can read
/// it too.
struct ConfigFiles {
  std::string text;
  std::map<std::string, std::string> keys;  // By path.
};

/// How to read a keepalived.conf on this host. `id` is for its @ lines, and by default the host's
/// name.
keepalived::Options keepalived_options(const std::optional<std::string>& id);

struct ConfigLoader {
  struct KeepalivedFile {
    std::filesystem::path file;
    std::optional<std::string> id;
    keepalived::Additions additions;
    bool removes_reload_file = false;  // Which tells a waiting tool that the file has been read.
  };

  std::filesystem::path file = "/etc/vrrp-xdp/vrrp-xdp.toml";
  config::RouterFlags flags;                 // Used instead of the file if they name an interface.
  std::optional<KeepalivedFile> keepalived;  // Likewise.

  bool has_file() const { return !flags.interface; }
  const std::filesystem::path& main_file() const { return keepalived ? keepalived->file : file; }
  /// Needs no privilege but to read the files, and may be called from any thread.
  LoadedConfig load() const;
  LoadedConfig load(ConfigFiles& files) const;
};

/// Throws an Error that holds every message, if the file has an error.
config::ArbiterConfig load_arbiter_file(const std::filesystem::path& file);

/// Reads what ConfigLoader::load has already found to be valid.
std::optional<config::Config> load_copy(const ConfigFiles& files);

}  // namespace vx
