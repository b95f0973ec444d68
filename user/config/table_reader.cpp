#include "config/table_reader.h"

#include <cctype>
#include <numeric>

namespace vx::config {
namespace {

constexpr size_t kLongestQuote = 64;

size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j < row.size(); j++) {
      const bool same = std::tolower(static_cast<unsigned char>(letter)) == b[j - 1];
      diagonal =
          std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (same ? 0 : 1)}));
    }
  }
  return row.back();
}

std::optional<std::string_view> nearest(std::string_view word,
                                        const std::vector<std::string_view>& known) {
  word = word.substr(0, kLongestQuote);
  const auto distance = [&](std::string_view other) { return edit_distance(word, other); };
  const auto best = std::ranges::min_element(known, {}, distance);
  if (best == known.end() || distance(*best) > std::max<size_t>(2, best->size() / 3))
    return std::nullopt;
  return *best;
}

}  // namespace

std::string quote(std::string_view text) {
  return fmt::format("{:?}{}", text.substr(0, kLongestQuote),
                     text.size() > kLongestQuote ? "..." : "");
}

const toml::node* TableReader::node(std::string_view key) {
  known_.push_back(key);
  return table_.get(key);
}

std::optional<bool> TableReader::boolean(std::string_view key) {
  const toml::node* value = node(key);
  if (value && !value->is_boolean()) error(key, "must be true or false, without quotes");
  return value ? value->value_exact<bool>() : std::nullopt;
}

std::optional<uint8_t> TableReader::byte(std::string_view key, uint8_t least, uint8_t most) {
  const auto value = number(key, least, most);
  return value ? std::optional(static_cast<uint8_t>(*value)) : std::nullopt;
}

std::optional<uint32_t> TableReader::number(std::string_view key, uint32_t least, uint32_t most) {
  const toml::node* value = node(key);
  if (!value) return std::nullopt;
  const auto number = value->value_exact<int64_t>();
  if (number && *number >= least && *number <= most) return static_cast<uint32_t>(*number);
  const std::string found = number ? fmt::format(", not {}", *number) : "";
  error(key, fmt::format("must be a whole number from {} to {}{}", least, most,
                         value->is_string() ? ", without quotes" : found));
  return std::nullopt;
}

std::optional<std::string> TableReader::text(std::string_view key) {
  const toml::node* value = node(key);
  if (value && !value->is_string()) error(key, "must be text in quotes");
  return value ? value->value_exact<std::string>() : std::nullopt;
}

std::optional<Duration> TableReader::duration(std::string_view key, Duration least, Duration most) {
  const toml::node* value = node(key);
  if (!value) return std::nullopt;
  const auto parsed = parse_duration(value->value_or(std::string_view{}));
  if (!parsed) {
    error(key, R"(must be a number and a unit, such as "250us", "3.3ms", "1s" or "2m")");
  } else if (*parsed < least || *parsed > most) {
    error(key, fmt::format("must be from {} to {}, not {}", to_string(least), to_string(most),
                           quote(value->value_or(std::string_view{}))));
    return std::nullopt;
  }
  return parsed;
}

std::optional<size_t> TableReader::choice(std::string_view key,
                                          const std::vector<std::string_view>& words) {
  const auto word = text(key);
  if (!word) return std::nullopt;
  const auto found = std::ranges::find(words, *word);
  if (found != words.end()) return static_cast<size_t>(found - words.begin());
  error(key,
        fmt::format(R"(must be one of "{}", not {})", fmt::join(words, R"(", ")"), quote(*word)));
  return std::nullopt;
}

std::vector<Prefix> TableReader::prefixes(std::string_view key, size_t most) {
  const toml::node* value = node(key);
  if (!value) return {};
  const toml::array* list = value->as_array();
  if (!list || !(list->empty() || list->is_homogeneous<std::string>())) {
    error(key, R"(must be a list of addresses in quotes, such as ["192.0.2.1", "192.0.2.2"])");
    return {};
  }
  if (list->size() > most) {
    error(key, fmt::format("has {} entries; the limit is {}", list->size(), most));
    return {};
  }
  std::vector<Prefix> prefixes;
  for (const toml::node& item : *list) {
    const std::string_view written = item.value_or(std::string_view{});
    if (const auto prefix = Prefix::parse(written)) {
      prefixes.push_back(*prefix);
    } else {
      diagnostics_.error(item.source().begin.line,
                         fmt::format("{}: {} is not an address; write it like 192.0.2.1, "
                                     "192.0.2.1/24 or 2001:db8::1/64",
                                     key, quote(written)));
    }
  }
  return prefixes;
}

std::optional<TableReader> TableReader::table(std::string_view key, std::string_view example) {
  const toml::node* value = node(key);
  if (value && value->is_table()) return TableReader(*value->as_table(), diagnostics_);
  if (value) error(key, fmt::format("must be a table, such as {}", example));
  return std::nullopt;
}

std::vector<TableReader> TableReader::tables(std::string_view key, std::string_view example) {
  std::vector<TableReader> readers;
  const toml::node* value = node(key);
  if (value && value->is_array_of_tables()) {
    for (const toml::node& item : *value->as_array())
      readers.emplace_back(*item.as_table(), diagnostics_);
  } else if (value && !(value->is_array() && value->as_array()->empty())) {
    error(key, fmt::format("must be a list of tables, such as {}", example));
  }
  return readers;
}

void TableReader::require(std::string_view key, std::string_view example) {
  if (!table_.contains(key))
    error(key, fmt::format("is missing; add a line like {} = {}", key, example));
}

void TableReader::unsupported(std::string_view key, std::string_view feature) {
  const toml::node* value = node(key);
  if (!value || (value->is_array() && value->as_array()->empty())) return;
  error(key, fmt::format("cannot be used: this release has no {}; remove it", feature));
}

void TableReader::reject_unknown_keys(const std::vector<Hint>& hints) {
  for (const auto& [key, value] : table_) {
    if (std::ranges::find(known_, key.str()) != known_.end()) continue;
    std::string fix = "remove it";
    if (const auto guess = nearest(key.str(), known_)) {
      fix = fmt::format("did you mean {}?", quote(*guess));
    }
    for (const Hint& hint : hints) {
      if (std::ranges::count(hint.keys, key.str()) != 0) fix = hint.advice;
    }
    diagnostics_.error(key.source().begin.line,
                       fmt::format("unknown key {}; {}", quote(key.str()), fix));
  }
}

uint32_t TableReader::line(std::string_view key) const {
  const toml::node* value = table_.get(key);
  return (value ? value->source() : table_.source()).begin.line;
}

void TableReader::error(std::string_view key, std::string_view text) {
  diagnostics_.error(line(key), fmt::format("{} {}", key, text));
}

void TableReader::warning(std::string_view key, std::string_view text) {
  diagnostics_.warning(line(key), fmt::format("{} {}", key, text));
}

}  // namespace vx::config
