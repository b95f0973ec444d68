// The keywords of keepalived that have no counterpart.
#pragma once

#include <optional>
#include <string_view>

namespace vx::keepalived {

struct Omission {
  std::string_view why;  // And what to do instead.
  bool is_error;         // Its loss can change who is Active, or what is reachable.
};

/// Nothing for a keyword that is not among them.
std::optional<Omission> find_omission(std::string_view keyword);

}  // namespace vx::keepalived
