// The keywords of keepalived that have no counterpart.
#pragma once

#include <optional>
#include <string_view>

namespace vx::keepalived {

struct Omission {
  std::string_view why;  // It also says what to do instead.
  bool is_error;         // Its loss can change who is Active, or what is reachable.
};

/// Returns nothing if the keyword is not a known omission.
std::optional<Omission> find_omission(std::string_view keyword);

}  // namespace vx::keepalived
