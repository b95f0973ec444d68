#include "config/wording.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <numeric>
#include <utility>

namespace vx::config {
namespace {

constexpr size_t kLongestQuote = 64;

size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j < row.size(); j++) {
      const bool same = std::tolower(static_cast<unsigned char>(letter)) ==
                        std::tolower(static_cast<unsigned char>(b[j - 1]));
      diagonal =
          std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (same ? 0 : 1)}));
    }
  }
  return row.back();
}

}  // namespace

std::string quote(std::string_view text) {
  return fmt::format("{:?}{}", text.substr(0, kLongestQuote),
                     text.size() > kLongestQuote ? "..." : "");
}

std::optional<std::string_view> nearest(std::string_view word,
                                        const std::vector<std::string_view>& known) {
  word = word.substr(0, kLongestQuote);
  const auto distance = [&](std::string_view other) { return edit_distance(word, other); };
  const auto best = std::ranges::min_element(known, {}, distance);
  if (best == known.end() || distance(*best) > std::max<size_t>(2, best->size() / 3))
    return std::nullopt;
  return *best;
}

std::string suggest(std::string_view word, const std::vector<std::string_view>& known,
                    std::string_view otherwise) {
  const auto guess = nearest(word, known);
  return guess ? fmt::format("did you mean {}?", quote(*guess)) : std::string(otherwise);
}

}  // namespace vx::config
