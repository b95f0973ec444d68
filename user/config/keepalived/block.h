// The statements of one block. Any statement that the importer has not read is reported, so that
// nothing is dropped silently.
#pragma once

#include <map>

#include "config/keepalived/keywords.h"
#include "config/keepalived/statement.h"
#include "proto/base/address.h"
#include "proto/base/time.h"

namespace vx::keepalived {

using vx::to_string;

class Block {
 public:
  /// `parent` is a block that `keywords_by_block` has.
  Block(const Statement& parent, Remarks& remarks);

  bool has(std::string_view keyword) const { return statements_.contains(keyword); }
  std::vector<const Statement*> all(std::string_view keyword);
  /// Returns the statement that keepalived would use: the last with this keyword, or for a notify
  /// script the first.
  const Statement* take(std::string_view keyword);
  /// Returns the statement's single argument.
  std::optional<std::string> text(std::string_view keyword);
  std::optional<int64_t> integer(std::string_view keyword, int64_t least, int64_t most);
  std::optional<Address> address(std::string_view keyword);
  /// Reads a number of `unit`s, which may have a fraction.
  std::optional<Duration> duration(std::string_view keyword, Duration unit = 1s);
  /// A keyword alone means true. Otherwise its argument decides.
  std::optional<bool> flag(std::string_view keyword);
  /// The entries of every such list, each with its words.
  std::vector<Statement> entries(std::string_view keyword);
  /// The origin of the statement, or of the block if there is no such statement.
  const Origin& origin(std::string_view keyword) const;

  /// Reports a statement that has no effect in keepalived either. `when` says in which case.
  void ignore(std::string_view keyword, std::string_view when);
  /// An unknown keyword is an error, because nobody can tell what its loss would change.
  void report_rest();

 private:
  void add(const Statement& statement);
  void report_unknown(const Statement& statement);
  void report_bad_value(std::string_view keyword, std::string_view wanted);

  Origin origin_;
  bool is_secret_;  // Any word in it may be a password.
  const Keywords& known_;
  Remarks& remarks_;
  std::multimap<std::string, Statement, std::less<>> statements_;
  std::set<std::string, std::less<>> taken_;
};

/// Reports the words of a statement from the `first` on.
void report_extra_words(const Statement& statement, size_t first, Remarks& remarks);

}  // namespace vx::keepalived
