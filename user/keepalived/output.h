// TOML that knows where each of its lines came from.
#pragma once

#include "base/time.h"
#include "keepalived/remarks.h"

namespace vx::keepalived {

// Values, as TOML.
std::string toml_text(std::string_view text);
std::string toml_duration(Duration duration);
std::string toml_texts(const std::vector<std::string>& texts);

using Fields = std::vector<std::pair<std::string, std::string>>;
std::string toml_table(const Fields& fields);

struct Item {
  std::string value;
  Origin origin;
};

class Output {
 public:
  void line(std::string text, const Origin& origin = {}) {
    lines_.push_back({std::move(text), origin});
  }
  /// After an empty line.
  void section(std::string_view name, const Origin& origin);
  void key(std::string_view name, std::string_view value, const Origin& origin);
  /// Nothing if it is empty.
  void list(std::string_view name, const std::vector<Item>& items);
  void append(const Output& more);

  bool empty() const { return lines_.empty(); }
  std::string text() const;
  /// The first line is 1. Nothing for one that came from no line of the source.
  const Origin* origin_of(uint32_t line) const;

 private:
  std::vector<Item> lines_;
};

}  // namespace vx::keepalived
