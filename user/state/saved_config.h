// A copy of the running configuration, kept in the run directory. It tells the next daemon which
// configuration the state in the kernel belongs to, even if the operator's file has changed.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "config/config.h"
#include "sys/files.h"

namespace vx {

class SavedConfig {
 public:
  static constexpr const char* kName = "running.toml";

  SavedConfig(Files& files, const std::filesystem::path& run_dir)
      : files_(files), file_(run_dir / kName) {}

  /// Nothing if there is none, or it is not valid. A key is empty if it stood in the operator's
  /// file, or if its own file has gone.
  std::optional<config::Config> load() const;
  /// If saving fails, it removes any earlier copy and returns an error message.
  std::optional<std::string> save(const config::Config& config) const;
  void remove() const;

 private:
  Files& files_;
  std::filesystem::path file_;
};

}  // namespace vx
