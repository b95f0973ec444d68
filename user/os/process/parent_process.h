// The parent of a daemon that runs a keepalived.conf. As keepalived's does, it keeps one process ID
// for tools to signal, and replaces a daemon that has crashed. It also makes a restart possible for
// a daemon that has given up the privileges to start.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "os/process/log_relay.h"

namespace vx::os {

struct ParentOptions {
  std::optional<std::filesystem::path> pid_file;
  std::optional<std::filesystem::path> daemon_pid_file;
  bool goes_to_background = false;
  bool replaces_crashed = true;
  LogTargets log;
};

/// Runs this program with `arguments` until it has stopped, and returns its exit status.
int run_as_parent(const ParentOptions& options, std::vector<std::string> arguments);

}  // namespace vx::os
