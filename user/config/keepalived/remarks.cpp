#include "config/keepalived/remarks.h"

#include <fmt/format.h>

#include <algorithm>

#include "proto/base/text.h"

namespace vx::keepalived {

std::string to_string(const Origin& origin) {
  const std::string file = origin.file ? *origin.file : "";
  return origin.line == 0 ? file : fmt::format("{}:{}", file, origin.line);
}

void Remarks::add(const Origin& origin, std::string_view grade, const std::string& text) {
  std::string line = fmt::format("{}: {}: {}", to_string(origin), grade, text);
  std::ranges::replace_if(line, is_control, '?');
  if (seen_.insert(line).second) all_.emplace_back(origin.order, std::move(line));
}

std::vector<std::string> Remarks::lines() const {
  auto sorted = all_;
  std::ranges::stable_sort(sorted, {}, &decltype(all_)::value_type::first);
  std::vector<std::string> lines;
  lines.reserve(sorted.size());
  for (auto& [order, line] : sorted) lines.push_back(std::move(line));
  return lines;
}

}  // namespace vx::keepalived
