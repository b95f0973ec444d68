// From lines to a tree, wherever the braces stand.
#pragma once

#include "keepalived/preprocessor.h"

namespace vx::keepalived {

// NOLINTNEXTLINE(misc-no-recursion): `parse` bounds the depth
struct Statement {
  Origin origin;
  std::vector<Word> words;  // Never empty, but for the root.
  std::vector<Statement> children;
  bool is_block = false;
  bool shares_line = false;  // With its block's brace, and may be several statements: see `parse`.

  const std::string& keyword() const { return words.front().text; }
  /// Empty if there is no such word.
  std::string argument(size_t number = 1) const {
    return number < words.size() ? words[number].text : "";
  }
};

/// keepalived reads one statement on a line, and ignores the words after it. A file that it cannot
/// run for that reason is read as it was meant instead, since no peer can be running it.
Statement parse(std::vector<Line> lines, Remarks& remarks);

}  // namespace vx::keepalived
