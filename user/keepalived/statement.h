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
  bool shares_line = false;  // With its block's brace, so that it may be several statements.

  const std::string& keyword() const { return words.front().text; }
  /// Empty if there is no such word.
  std::string argument(size_t number = 1) const {
    return number < words.size() ? words[number].text : "";
  }
};

Statement parse(std::vector<Line> lines, Remarks& remarks);

}  // namespace vx::keepalived
