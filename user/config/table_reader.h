// Typed values from one TOML table. Each getter returns nothing for a key that is absent or wrong,
// and reports the latter.
#pragma once

#include <toml++/toml.h>

#include <optional>
#include <string>
#include <vector>

#include "base/address.h"
#include "base/time.h"
#include "config/diagnostics.h"

namespace vx::config {

/// In quotes, shortened, and with control characters escaped.
std::string quote(std::string_view text);

struct Hint {
  std::vector<std::string_view> keys;
  std::string_view advice;
};

class TableReader {
 public:
  TableReader(const toml::table& table, Diagnostics& diagnostics)
      : table_(table), diagnostics_(diagnostics) {}

  /// Marks the key as known.
  const toml::node* node(std::string_view key);

  std::optional<bool> boolean(std::string_view key);
  std::optional<uint32_t> number(std::string_view key, uint32_t least, uint32_t most);
  std::optional<uint8_t> byte(std::string_view key, uint8_t least, uint8_t most);
  std::optional<std::string> text(std::string_view key);
  std::optional<Duration> duration(std::string_view key, Duration least, Duration most);
  /// The index of the value among `words`.
  std::optional<size_t> choice(std::string_view key, const std::vector<std::string_view>& words);
  /// A list of addresses, each with an optional prefix length. Empty if it has more than `most`.
  std::vector<Prefix> prefixes(std::string_view key, size_t most);

  /// A table within this one. `example` shows how to write it.
  std::optional<TableReader> table(std::string_view key, std::string_view example);
  std::vector<TableReader> tables(std::string_view key, std::string_view example);

  bool has(std::string_view key) const { return table_.contains(key); }
  /// Reports the key if it is absent.
  void require(std::string_view key, std::string_view example);
  /// Reports the key if it is there and not an empty list.
  void unsupported(std::string_view key, std::string_view feature);
  /// Reports each key that no getter asked for, with its hint or else the nearest key that one did.
  void reject_unknown_keys(const std::vector<Hint>& hints);

  /// The key's line, or else the table's.
  uint32_t line(std::string_view key) const;
  void error(std::string_view key, std::string_view text);
  void warning(std::string_view key, std::string_view text);

 private:
  const toml::table& table_;
  Diagnostics& diagnostics_;
  std::vector<std::string_view> known_;
};

}  // namespace vx::config
