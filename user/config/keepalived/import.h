// Converts a keepalived.conf to our configuration. No script that the file names is run.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "config/text_file.h"

namespace vx::keepalived {

using config::File;

/// What `run --keepalived` adds to the file from outside.
struct Additions {
  std::optional<std::string> included;  // The absolute path of a TOML file.
  std::optional<std::string> detect;
  std::optional<std::string> bfd_interval;
  std::optional<std::string> metrics;
};

struct Options {
  std::string id;           // What @ lines are compared with.
  std::string script_user;  // Unless the file names one.
  std::function<std::vector<File>(const std::string& pattern)> read_files;
  std::function<std::optional<std::string>(const std::string& name)> read_environment;
  /// As in config::HostProbe.
  std::function<std::optional<std::string>(const std::string& program)> who_can_change;

  /// Set if the result is to run in keepalived's place, and not to be kept. A mistake that
  /// keepalived would pass over is then only a warning.
  std::optional<Additions> live;
  /// Loads the result. If this is not set, it is only checked.
  std::function<void(const std::string& toml, config::Diagnostics&)> load;
};

/// The settings that act before or outside of the daemon.
struct ProcessSettings {
  std::optional<std::string> net_namespace;
  std::optional<std::string> reload_file;
};

struct Conversion {
  std::string toml;  // Empty if there is no router.
  std::vector<std::string> remarks;
  bool has_keys = false;
  bool is_whole = false;  // There was no error, so the result can replace keepalived.
  ProcessSettings process;
};

Conversion convert(const File& file, const Options& options);

}  // namespace vx::keepalived
