// The statements of one block. Whatever nobody has taken from it is reported, so nothing is dropped
// in silence.
#pragma once

#include <map>

#include "base/address.h"
#include "base/time.h"
#include "keepalived/statement.h"

namespace vx::keepalived {

using vx::to_string;
using Keywords = std::vector<std::string_view>;

class Block {
 public:
  /// `known` are all that may be asked for.
  Block(const Statement& parent, Keywords known, Remarks& remarks);

  bool has(std::string_view keyword) const { return statements_.contains(keyword); }
  std::vector<const Statement*> all(std::string_view keyword);
  /// The one that counts: the last, or for a notification the first.
  const Statement* take(std::string_view keyword);
  /// Its one argument.
  std::optional<std::string> text(std::string_view keyword);
  std::optional<int64_t> integer(std::string_view keyword, int64_t least, int64_t most);
  std::optional<Address> address(std::string_view keyword);
  /// In units of `unit`, with a fraction.
  std::optional<Duration> duration(std::string_view keyword, Duration unit = 1s);
  /// On by itself, or as its argument says.
  std::optional<bool> flag(std::string_view keyword);
  /// The entries of every such list, each with its words.
  std::vector<Statement> entries(std::string_view keyword);
  /// Of the statement, or else of the block.
  const Origin& origin(std::string_view keyword) const;

  /// Reports a statement that has no effect in keepalived either. `when` says in which case.
  void ignore(std::string_view keyword, std::string_view when);
  /// An unknown keyword is an error, because nobody can tell what its loss would change.
  void report_rest();

 private:
  void add(const Statement& statement);
  void report_bad_value(std::string_view keyword, std::string_view wanted);

  Origin origin_;
  bool is_secret_;  // Any word in it may be a password.
  Keywords known_;
  Remarks& remarks_;
  std::multimap<std::string, Statement, std::less<>> statements_;
  std::set<std::string, std::less<>> taken_;
};

/// Reports the words of a statement from the `first` on.
void report_extra_words(const Statement& statement, size_t first, Remarks& remarks);

}  // namespace vx::keepalived
