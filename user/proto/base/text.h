// Helpers for text that came from people or from other programs.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <string_view>

namespace vx {

constexpr std::string_view kNoBreakSpace = "\u00a0";

/// Without the spaces, tabs, line ends and no-break spaces at either end.
std::string_view trim(std::string_view text);

inline bool is_control(unsigned char character) { return character < ' ' || character == 0x7f; }

/// Makes text safe for a log or a terminal: each run of characters other than printable ASCII
/// becomes one space.
std::string one_line(std::string_view text);

/// "a, b and 3 more", with at most `most` named.
template <typename Items, typename Name>
std::string list_some(const Items& items, size_t most, Name name) {
  std::string text;
  for (size_t i = 0; i < std::min(items.size(), most); i++)
    text += fmt::format("{}{}", i == 0 ? "" : ", ", name(items[i]));
  return items.size() > most ? fmt::format("{} and {} more", text, items.size() - most) : text;
}

/// Two hex digits for each byte, so that any text can be part of a file name.
std::string to_hex(std::string_view text);

}  // namespace vx
