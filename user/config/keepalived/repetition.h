// The ~SEQ, ~SEQx and ~LST that repeat the rest of a line.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace vx::keepalived {

struct Repetition {
  std::vector<std::string> variables;
  std::vector<std::vector<std::string>> rounds;  // A value for each variable.
};

/// `name` and `arguments` stand before and within the parentheses. Nothing if they are malformed.
std::optional<Repetition> parse_repetition(std::string_view name, std::string_view arguments);

}  // namespace vx::keepalived
