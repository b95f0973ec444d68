// Text that came from people or programs.
#pragma once

#include <string>
#include <string_view>

namespace vx {

constexpr std::string_view kNoBreakSpace = "\u00a0";

/// Without the spaces, tabs, line ends and no-break spaces at either end.
std::string_view trim(std::string_view text);

inline bool is_control(unsigned char character) { return character < ' ' || character == 0x7f; }

/// Fit for a log or a terminal: each run of anything but printable ASCII becomes one space.
std::string one_line(std::string_view text);

/// Two digits a byte, for text that must stand in a file's name.
std::string to_hex(std::string_view text);

}  // namespace vx
