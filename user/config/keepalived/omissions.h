// The keywords of keepalived that have no counterpart. docs/keepalived-keywords.md lists them too.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace vx::keepalived {

struct Omission {
  enum class Fate : uint8_t {
    refused,  // Its loss can change who is Active, or what is reachable.
    stays_out,
    not_needed,
  };

  std::string_view why;  // It also says what to do instead.
  Fate fate;
};

/// Returns nothing if the keyword is not a known omission.
std::optional<Omission> find_omission(std::string_view keyword);

}  // namespace vx::keepalived
