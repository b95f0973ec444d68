#include "proto/base/time.h"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>

#include "proto/base/text.h"

namespace vx {
namespace {

struct Unit {
  std::string_view suffix;
  Duration length;
};

constexpr std::array kUnits{Unit{"h", 1h},   Unit{"m", 1min}, Unit{"s", 1s},
                            Unit{"ms", 1ms}, Unit{"us", 1us}, Unit{"µs", 1us}};
constexpr Duration kLongest = std::chrono::years{1};

}  // namespace

std::optional<Duration> parse_duration(std::string_view text) {
  text = trim(text);
  double number = 0;
  const auto [rest, error] =
      std::from_chars(text.begin(), text.end(), number, std::chars_format::fixed);
  if (error != std::errc{} || !std::isfinite(number) || std::signbit(number)) return std::nullopt;
  for (const Unit& unit : kUnits) {
    if (unit.suffix != trim({rest, text.end()})) continue;
    const double nanoseconds = number * static_cast<double>(unit.length.count());
    if (nanoseconds > static_cast<double>(kLongest.count())) break;
    return Duration{std::llround(nanoseconds)};
  }
  return std::nullopt;
}

std::string to_string(Duration duration) {
  for (const Unit& unit : kUnits) {
    if (duration < unit.length) continue;
    const auto number = std::chrono::duration<double>(duration) / unit.length;
    return fmt::format("{:.4g}{}", number, unit.suffix);
  }
  return "0s";
}

}  // namespace vx
