// Parses lines into a tree of statements, wherever on a line the braces are.
#pragma once

#include "config/keepalived/preprocessor.h"

namespace vx::keepalived {

// NOLINTNEXTLINE(misc-no-recursion): `parse` bounds the depth
struct Statement {
  Origin origin;
  std::vector<Word> words;  // Never empty, but for the root.
  std::vector<Statement> children;
  bool is_block = false;
  /// It is on the same line as its block's brace, so it may be several statements. See `parse`.
  bool shares_line = false;

  const std::string& keyword() const { return words.front().text; }
  /// Empty if there is no such word.
  std::string argument(size_t number = 1) const {
    return number < words.size() ? words[number].text : "";
  }
};

/// keepalived reads one statement on each line, and ignores the words after it. If that would keep
/// keepalived from running the file at all, no peer can be running it, so every statement on a line
/// is read instead.
Statement parse(std::vector<Line> lines, Remarks& remarks);

}  // namespace vx::keepalived
