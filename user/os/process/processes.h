// The host's processes, from /proc.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace vx::os {

struct ProcessInfo {
  std::filesystem::path directory;
  std::string name;  // At most 15 bytes.

  std::vector<std::string> arguments() const;
};

/// Leaves out zombies.
std::vector<ProcessInfo> living_processes();

}  // namespace vx::os
