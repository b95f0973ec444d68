#include "config/keepalived/repetition.h"

#include <fmt/format.h>

#include "config/keepalived/words.h"
#include "proto/base/text.h"

namespace vx::keepalived {
namespace {

constexpr int64_t kMostRounds = 65536;

/// Splits at the commas that are not within braces, and removes the braces.
std::vector<std::string> split_at_commas(std::string_view text) {
  std::vector<std::string> parts(1);
  bool is_within = false;
  for (const char character : text) {
    if (character == '{' || character == '}') {
      is_within = character == '{';
    } else if (character == ',' && !is_within) {
      parts.emplace_back();
    } else {
      parts.back() += character;
    }
  }
  for (std::string& part : parts) part = std::string(trim(part));
  return parts;
}

// VAR, [START, [STEP,]] END.
std::optional<Repetition> parse_sequence(const std::vector<std::string>& parts, bool in_hex) {
  std::vector<int64_t> numbers;
  for (size_t i = 1; i < parts.size(); i++) {
    const auto number = to_integer(parts[i], true);
    if (!number || i > 3) return std::nullopt;
    numbers.push_back(*number);
  }
  const int64_t end = numbers.back();
  const int64_t unit = end < 0 ? -1 : 1;
  const int64_t start = numbers.size() == 1 ? unit : numbers.front();
  const int64_t towards = end < start ? -1 : 1;
  const int64_t step = numbers.size() == 3 ? numbers[1] : towards;
  if (step == 0 || (end - start) / step < 0 || (end - start) / step >= kMostRounds)
    return std::nullopt;
  Repetition repetition{{parts.front()}};
  for (int64_t round = 0; round <= (end - start) / step; round++) {
    const int64_t value = start + round * step;
    repetition.rounds.push_back({in_hex ? fmt::format("{:x}", value) : std::to_string(value)});
  }
  return repetition;
}

}  // namespace

std::optional<Repetition> parse_repetition(std::string_view name, std::string_view arguments) {
  const std::vector<std::string> parts = split_at_commas(arguments);
  if (parts.size() < 2) return std::nullopt;
  if (name == "~SEQ" || name == "~SEQx") return parse_sequence(parts, name == "~SEQx");
  if (name != "~LST") return std::nullopt;
  Repetition repetition{split_at_commas(parts.front())};
  for (size_t i = 1; i < parts.size(); i++) {
    if (repetition.rounds.emplace_back(split_at_commas(parts[i])).size() >
        repetition.variables.size())
      return std::nullopt;
  }
  return repetition;
}

}  // namespace vx::keepalived
