// Standard output: colour and aligned columns.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace vx::cli {

enum class Tone : uint8_t { plain, good, doubtful, bad };

/// In colour if the output is a terminal that wants it.
std::string paint(std::string_view text, Tone tone);
Tone tone_of_state(std::string_view state);

/// Nothing unless the output is a terminal.
std::optional<size_t> screen_height();

/// If the output is a file, lets only its owner read it. A shell makes files that everyone can
/// read.
void keep_output_private();

using Table = std::vector<std::vector<std::string>>;

/// The cells may be painted.
std::string render(const Table& table);

}  // namespace vx::cli
