// Helpers for wording diagnostics.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace vx::config {

/// In quotes, shortened, and with control characters escaped.
std::string quote(std::string_view text);

/// The one of `known` that `word` is a misspelling of, if any.
std::optional<std::string_view> nearest(std::string_view word,
                                        const std::vector<std::string_view>& known);

/// `did you mean "NEAREST"?`, or else `otherwise`.
std::string suggest(std::string_view word, const std::vector<std::string_view>& known,
                    std::string_view otherwise);

}  // namespace vx::config
