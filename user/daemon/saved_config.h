// A copy of the configuration in force, in the run directory. It tells the next daemon what the
// state in the kernel was made for, whatever has become of the operator's file.
#pragma once

#include <filesystem>
#include <optional>

#include "config/config.h"

namespace vx::daemon {

class SavedConfig {
 public:
  explicit SavedConfig(const std::filesystem::path& run_dir) : file_(run_dir / "running.toml") {}

  /// Nothing if there is none, or it is not valid.
  std::optional<config::Config> load() const;
  /// Returns what went wrong, and then leaves no copy at all.
  std::optional<std::string> save(const config::Config& config) const;
  void remove() const;

 private:
  std::filesystem::path file_;
};

}  // namespace vx::daemon
