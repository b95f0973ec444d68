// Wall-clock times, and their form as text.
#pragma once

#include <chrono>
#include <string>

namespace vx {

using WallTime = std::chrono::system_clock::time_point;

/// RFC 3339 in UTC, to the microsecond.
std::string to_string(WallTime time);
/// Parses the text that `to_string` makes.
WallTime parse_wall_time(const std::string& text);

}  // namespace vx
