// Reads typed values from one TOML table. Each getter returns nothing for a key that is absent or
// invalid, and reports an error for an invalid key.
#pragma once

#include <toml++/toml.h>

#include <optional>
#include <string>
#include <vector>

#include "config/diagnostics.h"
#include "config/host_probe.h"
#include "config/toml/schema_notes.h"
#include "config/wording.h"
#include "proto/base/address.h"
#include "proto/base/time.h"

namespace vx::config {

constexpr std::string_view kAddressesExample =
    R"(addresses in quotes, such as ["192.0.2.1", "192.0.2.2"])";

/// What the readers of one file share.
struct Context {
  Diagnostics& diagnostics;
  const HostProbe& host;
  bool requires_safe_programs = false;
};

/// The line of a value or key, numbered as `diagnostics` numbers those of included files.
uint32_t line_at(const toml::source_region& source, const Diagnostics& diagnostics);

struct Entry;

struct Hint {
  std::vector<std::string_view> keys;
  std::string_view advice;
};

class TableReader {
 public:
  TableReader(const toml::table& table, const Context& context, SchemaNotes schema = {})
      : table_(table), context_(context), schema_(schema) {}

  /// From now on, a key that this table lacks is looked up in `defaults`.
  void inherit(const toml::table& defaults) { defaults_ = &defaults; }
  bool is_inherited(std::string_view key) const { return has(key) && !table_.contains(key); }
  /// Marks the key as known. `type` is a JSON type that the caller accepts without a getter.
  const toml::node* node(std::string_view key, std::string_view type = {});

  std::optional<bool> boolean(std::string_view key);
  std::optional<int64_t> integer(std::string_view key, int64_t least, int64_t most);
  std::optional<uint32_t> number(std::string_view key, uint32_t least, uint32_t most);
  std::optional<uint8_t> byte(std::string_view key, uint8_t least, uint8_t most);
  std::optional<std::string> text(std::string_view key);
  /// Returns the text without the spaces around it. The getters below trim their text too.
  std::optional<std::string> word(std::string_view key);
  /// Reads the name of a router, a group or a check.
  std::optional<std::string> name(std::string_view key);
  std::optional<std::string> interface(std::string_view key);
  std::optional<Address> address(std::string_view key);
  std::optional<Socket> socket(std::string_view key);
  std::optional<Prefix> prefix(std::string_view key);
  std::optional<Prefix> prefix(std::string_view key, const Entry& entry);
  std::optional<Duration> duration(std::string_view key, Duration least, Duration most);
  /// The index of the value among `words`.
  std::optional<size_t> choice(std::string_view key, const std::vector<std::string_view>& words);
  std::optional<size_t> choice(std::string_view key, std::string_view given,
                               const std::vector<std::string_view>& words);

  /// Empty if the list has more than `most`. `example` completes "must be a list of".
  std::vector<Entry> entries(std::string_view key, size_t most, std::string_view example,
                             bool with_tables = false);
  /// A list of addresses, each with an optional prefix length.
  std::vector<Prefix> prefixes(std::string_view key, size_t most);

  /// A table within this one. `example` shows how to write it.
  std::optional<TableReader> table(std::string_view key, std::string_view example);
  std::vector<TableReader> tables(std::string_view key, std::string_view example);
  /// The top table's [[`key`]] tables. Empty if there are more than `most`.
  std::vector<TableReader> sections(std::string_view key, size_t most);

  bool has(std::string_view key) const { return find(key) != nullptr; }
  /// Reports the key if it is absent.
  void require(std::string_view key, std::string_view example);
  bool host_has(Need need, const std::string& name) const { return context_.host.has(need, name); }
  const Context& context() const { return context_; }
  /// Warns if the host lacks what the key names.
  void expect(std::string_view key, Need need, const std::string& name,
              std::string_view consequence);
  /// Reports each key that no getter asked for, with its hint or else the most similar known key.
  /// Call this once, after all reading.
  void reject_unknown_keys(const std::vector<Hint>& hints);

  /// The number of errors in the whole file so far.
  size_t errors() const { return context_.diagnostics.errors(); }
  /// The key's line, or else the table's.
  uint32_t line(std::string_view key) const;
  std::string mention(uint32_t line) const { return context_.diagnostics.mention(line); }
  void error(std::string_view key, std::string_view text);
  void warning(std::string_view key, std::string_view text);

 private:
  const toml::node* find(std::string_view key) const;

  const toml::table& table_;
  const toml::table* defaults_ = nullptr;
  Context context_;
  SchemaNotes schema_;
  std::vector<std::string_view> known_;
};

/// An item of a list, which is either text or a table.
struct Entry {
  Entry(std::string written, uint32_t at) : text(std::move(written)), line(at) {}

  std::string text;
  uint32_t line;
  std::optional<TableReader> table;
};

}  // namespace vx::config
