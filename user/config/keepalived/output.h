// Builds the TOML output, and remembers which line of the keepalived file each output line came
// from.
#pragma once

#include "config/keepalived/remarks.h"
#include "proto/base/time.h"

namespace vx::keepalived {

// Values, as TOML.
std::string toml_text(std::string_view text);
std::string toml_duration(Duration duration);
std::string toml_texts(const std::vector<std::string>& texts);

using Fields = std::vector<std::pair<std::string, std::string>>;
std::string toml_table(const Fields& fields);
/// Sets a key, or replaces it: in keepalived the last of two values counts. True if it replaced
/// another value.
bool set_field(Fields& fields, const std::string& key, const std::string& value);

struct Item {
  std::string value;
  Origin origin;
};

class Output {
 public:
  void line(std::string text, const Origin& origin = {});
  /// Starts a [[name]] table, after an empty line.
  void section(std::string_view name, const Origin& origin);
  void key(std::string_view name, std::string_view value, const Origin& origin);
  void keys(const Fields& fields, const Origin& origin) {
    for (const auto& [name, value] : fields) key(name, value, origin);
  }
  /// Writes nothing if there are no items.
  void list(std::string_view name, const std::vector<Item>& items);
  void append(const Output& more);

  bool empty() const { return lines_.empty(); }
  std::string text() const;
  /// Lines count from 1. Returns null for an output line that came from no line of the source.
  const Origin* origin_of(uint32_t line) const;

 private:
  std::vector<Item> lines_;
};

}  // namespace vx::keepalived
