// Builds the JSON Schema of one table from what its TableReader is asked for, so that the schema
// cannot differ from the code.
#pragma once

#include <toml++/toml.h>

#include <string_view>
#include <vector>

#include "proto/base/time.h"

namespace vx::config {

/// One that is made with no table notes nothing, and nor do those that it returns.
class SchemaNotes {
 public:
  SchemaNotes() = default;
  /// `object` becomes the schema of a table, and must outlive this.
  explicit SchemaNotes(toml::table& object);

  /// With an empty `type`, this notes only that the key exists.
  void accept(std::string_view key, std::string_view type) const;
  void accept_integer(std::string_view key, int64_t least, int64_t most) const;
  void accept_duration(std::string_view key, Duration least, Duration most) const;
  void restrict(std::string_view key, const std::vector<std::string_view>& words) const;
  // These two return the notes for the tables within.
  SchemaNotes accept_table(std::string_view key) const;
  SchemaNotes accept_list(std::string_view key, bool of_texts, bool of_tables) const;

 private:
  toml::table& property(std::string_view key) const;

  toml::table* object_ = nullptr;
};

}  // namespace vx::config
