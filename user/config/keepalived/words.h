// keepalived's comments, quotes and escapes.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace vx::keepalived {

struct Word {
  std::string text;     // Without its quotes and escapes.
  std::string written;  // With them.

  bool is(std::string_view bare) const { return written == bare; }
};

/// A comment starts at # or !, even within a word, but not within quotes.
std::string_view without_comment(std::string_view line);

/// With `braces`, each unquoted brace is a word of its own. A quote that is never closed is an
/// ordinary character.
std::vector<Word> split(std::string_view line, bool braces = false);

bool is_among(std::string_view word, std::initializer_list<std::string_view> words);

/// Decimal, or with `any_base` also hexadecimal after 0x and octal after 0.
std::optional<int64_t> to_integer(std::string_view text, bool any_base = false);

}  // namespace vx::keepalived
