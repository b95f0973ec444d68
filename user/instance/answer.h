// The result of a command that changes something, such as `reload` or `drain`.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace vx {

struct Answer {
  bool succeeded = false;
  std::vector<std::string> diagnostics;
  std::string summary;
};

using Reply = std::function<void(const Answer&)>;

}  // namespace vx
