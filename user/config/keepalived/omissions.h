// The keywords of keepalived that have no counterpart. docs/keepalived-keywords.md lists them too.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace vx::keepalived {

struct Omission {
  enum class Fate : uint8_t {
    refused,  // Its loss can change who is Active, or what is reachable.
    stays_out,
    not_needed,
  };

  std::string glob;      // The keywords that it covers.
  std::string_view why;  // It also says what to do instead.
  Fate fate;
};

const std::vector<Omission>& omissions();
/// Returns the first that covers the keyword, or null.
const Omission* find_omission(const std::string& keyword);

}  // namespace vx::keepalived
