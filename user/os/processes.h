// The host's processes, from /proc.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace vx {

struct Process {
  std::filesystem::path directory;
  std::string name;  // At most 15 bytes.

  std::vector<std::string> arguments() const;
};

/// Leaves out zombies.
std::vector<Process> living_processes();

}  // namespace vx
