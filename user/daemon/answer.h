// How a command that changes something has ended.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace vx::daemon {

struct Answer {
  bool succeeded = false;
  std::vector<std::string> diagnostics;
  std::string summary;
};

using Reply = std::function<void(const Answer&)>;

}  // namespace vx::daemon
