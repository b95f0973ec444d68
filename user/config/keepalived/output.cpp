#include "config/keepalived/output.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "proto/base/text.h"

namespace vx::keepalived {

std::string toml_text(std::string_view text) {
  std::string quoted = "\"";
  for (const char character : text) {
    if (character == '"' || character == '\\') quoted += '\\';
    if (is_control(static_cast<unsigned char>(character))) {
      quoted += fmt::format("\\u{:04x}", static_cast<int>(character));
    } else {
      quoted += character;
    }
  }
  return quoted + '"';
}

std::string toml_duration(Duration duration) {
  if (duration % 1s == 0s) return fmt::format("\"{}s\"", duration / 1s);
  return duration % 1ms == 0s ? fmt::format("\"{}ms\"", duration / 1ms)
                              : fmt::format("\"{}us\"", duration / 1us);
}

std::string toml_texts(const std::vector<std::string>& texts) {
  std::string list;
  for (const std::string& text : texts) list += (list.empty() ? "" : ", ") + toml_text(text);
  return '[' + list + ']';
}

bool set_field(Fields& fields, const std::string& key, const std::string& value) {
  const auto found = std::ranges::find(fields, key, &Fields::value_type::first);
  if (found != fields.end()) return std::exchange(found->second, value) != value;
  fields.emplace_back(key, value);
  return false;
}

std::string toml_table(const Fields& fields) {
  std::string table;
  for (const auto& [key, value] : fields)
    table += fmt::format("{}{} = {}", table.empty() ? "" : ", ", key, value);
  return '{' + table + '}';
}

void Output::line(std::string text, const Origin& origin) {
  lines_.push_back({std::move(text), origin});
}

void Output::section(std::string_view name, const Origin& origin) {
  line("");
  line(fmt::format("[[{}]]", name), origin);
}

void Output::key(std::string_view name, std::string_view value, const Origin& origin) {
  line(fmt::format("{} = {}", name, value), origin);
}

void Output::list(std::string_view name, const std::vector<Item>& items) {
  constexpr size_t kLongestOnOneLine = 72;
  if (items.empty()) return;
  std::string joined;
  for (const Item& item : items) joined += (joined.empty() ? "" : ", ") + item.value;
  if (joined.size() <= kLongestOnOneLine) {
    key(name, '[' + joined + ']', items.front().origin);
    return;
  }
  key(name, "[", items.front().origin);
  for (const Item& item : items) line("  " + item.value + ',', item.origin);
  line("]");
}

void Output::append(const Output& more) {
  lines_.insert(lines_.end(), more.lines_.begin(), more.lines_.end());
}

std::string Output::text() const {
  std::string text;
  for (const Item& item : lines_) text += item.value + '\n';
  return text;
}

const Origin* Output::origin_of(uint32_t line) const {
  const bool is_known = line != 0 && line <= lines_.size() && lines_[line - 1].origin.file;
  return is_known ? &lines_[line - 1].origin : nullptr;
}

}  // namespace vx::keepalived
