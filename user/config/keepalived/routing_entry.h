// What the readers of a route and of a rule share.
#pragma once

#include <stdexcept>

#include "config/keepalived/output.h"
#include "config/keepalived/statement.h"
#include "config/keepalived/table_names.h"
#include "proto/base/address.h"

namespace vx::keepalived {

/// keepalived may install this entry, and it cannot be carried over with its meaning.
struct UnsupportedEntry : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// keepalived refuses this entry, so nothing is lost with it.
struct InvalidEntry : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Reads the words of one line in turn, and collects the TOML keys that are made from them. Each
/// function may throw either of the exceptions above.
class RoutingEntry {
 public:
  /// `kind` is "route" or "rule".
  RoutingEntry(const Statement& statement, std::string kind, Remarks& remarks)
      : statement_(statement), kind_(std::move(kind)), remarks_(remarks) {}

  bool has_more() const { return next_ < statement_.words.size(); }
  std::string next();
  /// Takes the next word if it is this one.
  bool skip(std::string_view word);
  std::string next_number(bool any_base = false);
  std::string next_table(TableNames& tables);
  /// A host's address, which may follow "inet" or "inet6".
  Address next_address();
  /// Returns nothing for "default" and its synonyms, whose family follows from the other words.
  std::optional<Prefix> network(const std::string& word);

  void note_family(Family family) { family_ = family_.value_or(family); }
  Family family() const { return family_.value_or(Family::ipv4); }

  void set(const std::string& key, const std::string& value);
  /// Puts the key first. Use it for a key that is known last but reads best at the start.
  void set_first(const std::string& key, const std::string& value) {
    fields_.emplace(fields_.begin(), key, value);
  }
  bool has(std::string_view key) const;
  void warn(const std::string& text) { remarks_.warning(statement_.origin, text); }
  /// For an option that changes neither where packets go nor whether they arrive.
  void leave_out(const std::string& option);
  [[noreturn]] void refuse(const std::string& option) const;

  /// Returns the entry as TOML, after checking it with our own configuration loader.
  Item finish() const;

 private:
  const Statement& statement_;
  std::string kind_;
  Remarks& remarks_;
  size_t next_ = 0;
  std::optional<Family> family_;
  Fields fields_;
};

}  // namespace vx::keepalived
