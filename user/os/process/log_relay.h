// Copies what this process and its children write to stderr to syslog, a file and the console.
#pragma once

#include <filesystem>
#include <future>
#include <optional>

#include "os/fd.h"
#include "sys/ownership.h"

namespace vx::os {

struct LogTargets {
  bool console = true;
  std::optional<int> syslog_facility;
  std::optional<std::filesystem::path> file;
};

/// With only the console as a target, this changes nothing.
class LogRelay : Immovable {
 public:
  explicit LogRelay(const LogTargets& targets);
  /// Waits a moment for the last lines.
  ~LogRelay();

 private:
  Fd console_;
  std::future<void> finished_;
};

Fd open_log_file(const std::filesystem::path& file);

}  // namespace vx::os
