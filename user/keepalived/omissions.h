// The keywords of keepalived that have no counterpart.
#pragma once

#include <optional>
#include <string_view>

namespace vx::keepalived {

/// Why not, and what to do instead. Nothing for a keyword that is not among them.
std::optional<std::string_view> why_omitted(std::string_view keyword);

}  // namespace vx::keepalived
