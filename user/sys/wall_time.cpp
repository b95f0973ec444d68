#include "sys/wall_time.h"

#include <fmt/chrono.h>

#include <iomanip>
#include <sstream>

#include "proto/base/time.h"

namespace vx {

std::string to_string(WallTime time) {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
  return fmt::format("{:%FT%T}.{:06}Z", fmt::gmtime(std::chrono::system_clock::to_time_t(seconds)),
                     to_microseconds(time - seconds));
}

WallTime parse_wall_time(const std::string& text) {
  std::tm fields{};
  char point = 0;
  int64_t microseconds = 0;
  std::istringstream(text) >> std::get_time(&fields, "%Y-%m-%dT%H:%M:%S") >> point >> microseconds;
  return std::chrono::system_clock::from_time_t(timegm(&fields)) + microseconds * 1us;
}

}  // namespace vx
