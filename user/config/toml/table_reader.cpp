#include "config/toml/table_reader.h"

#include <fmt/ranges.h>

#include <net/if.h>

#include <charconv>

#include "proto/base/text.h"

namespace vx::config {
namespace {

constexpr size_t kLongestName = 64;

// Templates often put quotes round every value.
std::optional<int64_t> number_in(const toml::node& value) {
  if (!value.is_string()) return value.value_exact<int64_t>();
  const std::string_view digits = trim(value.value_or(std::string_view{}));
  int64_t number = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), number);
  return error == std::errc{} && end == digits.end() ? std::optional(number) : std::nullopt;
}

}  // namespace

uint32_t line_at(const toml::source_region& source, const Diagnostics& diagnostics) {
  return source.begin.line + (source.path ? diagnostics.offset_of(*source.path) : 0);
}

const toml::node* TableReader::find(std::string_view key) const {
  const toml::node* own = table_.get(key);
  return own || !defaults_ ? own : defaults_->get(key);
}

const toml::node* TableReader::node(std::string_view key, std::string_view type) {
  known_.push_back(key);
  schema_.accept(key, type);
  return find(key);
}

std::optional<bool> TableReader::boolean(std::string_view key) {
  const toml::node* value = node(key, "boolean");
  if (value && !value->is_boolean()) error(key, "must be true or false, without quotes");
  return value ? value->value_exact<bool>() : std::nullopt;
}

std::optional<uint8_t> TableReader::byte(std::string_view key, uint8_t least, uint8_t most) {
  const auto value = number(key, least, most);
  return value ? std::optional(static_cast<uint8_t>(*value)) : std::nullopt;
}

std::optional<uint32_t> TableReader::number(std::string_view key, uint32_t least, uint32_t most) {
  const auto value = integer(key, least, most);
  return value ? std::optional(static_cast<uint32_t>(*value)) : std::nullopt;
}

std::optional<int64_t> TableReader::integer(std::string_view key, int64_t least, int64_t most) {
  schema_.accept_integer(key, least, most);
  const toml::node* value = node(key);
  if (!value) return std::nullopt;
  const auto number = number_in(*value);
  if (number && *number >= least && *number <= most) return number;
  error(key, fmt::format("must be a whole number from {} to {}{}", least, most,
                         number ? fmt::format(", not {}", *number) : ""));
  return std::nullopt;
}

std::optional<std::string> TableReader::text(std::string_view key) {
  const toml::node* value = node(key, "string");
  if (value && !value->is_string()) error(key, "must be text in quotes");
  return value ? value->value_exact<std::string>() : std::nullopt;
}

std::optional<std::string> TableReader::word(std::string_view key) {
  const auto value = text(key);
  return value ? std::optional(std::string(trim(*value))) : std::nullopt;
}

std::optional<std::string> TableReader::name(std::string_view key) {
  auto value = word(key);
  if (value &&
      (value->empty() || value->size() > kLongestName || std::ranges::any_of(*value, is_control))) {
    error(key, fmt::format("must have 1 to {} bytes and no control character", kLongestName));
  }
  return value;
}

std::optional<std::string> TableReader::interface(std::string_view key) {
  auto value = word(key);
  if (value &&
      (value->empty() || value->size() >= IFNAMSIZ || std::ranges::any_of(*value, is_control) ||
       value->find_first_of("/: ") != std::string::npos)) {
    error(key, fmt::format("{} cannot be an interface's name, which has 1 to 15 characters and no "
                           "space, slash or colon",
                           quote(*value)));
  }
  return value;
}

std::optional<Duration> TableReader::duration(std::string_view key, Duration least, Duration most) {
  schema_.accept_duration(key, least, most);
  const toml::node* value = node(key);
  if (!value) return std::nullopt;
  const auto parsed = parse_duration(value->value_or(std::string_view{}));
  if (!parsed) {
    const std::string bare = value->is_number()
                                 ? fmt::format("{}", value->value_or(0.0))
                                 : std::string(trim(value->value_or(std::string_view{})));
    error(
        key,
        parse_duration(bare + "s") && bare.find_first_not_of("0123456789.") == std::string::npos
            ? fmt::format(
                  R"(must be a number and a unit; write "{0}s" for seconds or "{0}ms" for milliseconds)",
                  bare)
            : R"(must be a number and a unit, such as "250us", "3.3ms", "1s" or "2m")");
  } else if (*parsed < least || *parsed > most) {
    error(key, fmt::format("must be from {} to {}, not {}", to_string(least), to_string(most),
                           quote(value->value_or(std::string_view{}))));
    return std::nullopt;
  }
  return parsed;
}

std::optional<size_t> TableReader::choice(std::string_view key,
                                          const std::vector<std::string_view>& words) {
  const auto given = word(key);
  schema_.restrict(key, words);
  return given ? choice(key, *given, words) : std::nullopt;
}

std::optional<size_t> TableReader::choice(std::string_view key, std::string_view given,
                                          const std::vector<std::string_view>& words) {
  const auto found = std::ranges::find(words, given);
  if (found != words.end()) return static_cast<size_t>(found - words.begin());
  error(key,
        fmt::format(R"(must be one of "{}", not {})", fmt::join(words, R"(", ")"), quote(given)));
  return std::nullopt;
}

std::vector<Entry> TableReader::entries(std::string_view key, size_t most, std::string_view example,
                                        bool with_tables) {
  const SchemaNotes items = schema_.accept_list(key, true, with_tables);
  const toml::node* value = node(key);
  if (!value) return {};
  const toml::array* list = value->as_array();
  const auto fits = [&](const toml::node& item) {
    return item.is_string() || (with_tables && item.is_table());
  };
  // NOLINTNEXTLINE(modernize-use-ranges): toml++'s array is not a range
  if (!list || !std::all_of(list->begin(), list->end(), fits)) {
    error(key, fmt::format("must be a list of {}", example));
    return {};
  }
  if (list->size() > most) {
    error(key, fmt::format("has {} entries; the limit is {}", list->size(), most));
    return {};
  }
  std::vector<Entry> entries;
  for (const toml::node& item : *list) {
    Entry& entry = entries.emplace_back(item.value_or(std::string{}),
                                        line_at(item.source(), context_.diagnostics));
    if (const toml::table* table = item.as_table()) entry.table.emplace(*table, context_, items);
  }
  return entries;
}

std::optional<Prefix> TableReader::prefix(std::string_view key, const Entry& entry) {
  const auto prefix = Prefix::parse(trim(entry.text));
  if (!prefix) {
    context_.diagnostics.error(entry.line,
                               fmt::format("{}: {} is not an address; write it like 192.0.2.1, "
                                           "192.0.2.1/24 or 2001:db8::1/64",
                                           key, quote(entry.text)));
  }
  return prefix;
}

std::optional<Prefix> TableReader::prefix(std::string_view key) {
  const auto written = text(key);
  return written ? prefix(key, {*written, line(key)}) : std::nullopt;
}

std::optional<Address> TableReader::address(std::string_view key) {
  const auto written = word(key);
  const auto address = written ? Address::parse(*written) : std::nullopt;
  if (written && !address) {
    error(key, fmt::format("{} is not a host's address; write it like 192.0.2.2 or fe80::2",
                           quote(*written)));
  }
  return address;
}

std::optional<Socket> TableReader::socket(std::string_view key) {
  const auto written = word(key);
  const auto socket = written ? Socket::parse(*written) : std::nullopt;
  if (written && !socket) {
    error(key, fmt::format(R"({} is not an address and a port; write it like "127.0.0.1:9650" or )"
                           R"("[::1]:9650")",
                           quote(*written)));
  }
  return socket;
}

std::vector<Prefix> TableReader::prefixes(std::string_view key, size_t most) {
  std::vector<Prefix> prefixes;
  for (const Entry& entry : entries(key, most, kAddressesExample)) {
    if (const auto read = prefix(key, entry)) prefixes.push_back(*read);
  }
  return prefixes;
}

std::optional<TableReader> TableReader::table(std::string_view key, std::string_view example) {
  const SchemaNotes inner = schema_.accept_table(key);
  const toml::node* value = node(key);
  if (value && value->is_table()) return TableReader(*value->as_table(), context_, inner);
  if (value) error(key, fmt::format("must be a table, such as {}", example));
  return std::nullopt;
}

std::vector<TableReader> TableReader::tables(std::string_view key, std::string_view example) {
  std::vector<TableReader> readers;
  const SchemaNotes items = schema_.accept_list(key, false, true);
  const toml::node* value = node(key);
  if (value && value->is_array_of_tables()) {
    for (const toml::node& item : *value->as_array())
      readers.emplace_back(*item.as_table(), context_, items);
  } else if (value && !(value->is_array() && value->as_array()->empty())) {
    error(key, fmt::format("must be a list of tables, such as {}", example));
  }
  return readers;
}

std::vector<TableReader> TableReader::sections(std::string_view key, size_t most) {
  const toml::node* value = node(key);
  if (!value || (value->is_array() && value->as_array()->empty())) return {};
  if (!value->is_array_of_tables()) {
    error(key, fmt::format("must be written [[{}]], with double brackets, above its keys", key));
    return {};
  }
  const toml::array& list = *value->as_array();
  if (list.size() <= most) return tables(key, {});
  context_.diagnostics.error(
      line_at(list[most].source(), context_.diagnostics),
      fmt::format("there are {} {}s; the limit is {}", list.size(), key, most));
  return {};
}

void TableReader::require(std::string_view key, std::string_view example) {
  if (!has(key)) error(key, fmt::format("is missing; add a line like {} = {}", key, example));
}

void TableReader::expect(std::string_view key, Need need, const std::string& name,
                         std::string_view consequence) {
  if (context_.host.has(need, name)) return;
  const char* lack = need == Need::program ? "is not a program that can be run" : "does not exist";
  warning(key, fmt::format("{} {} here; {}", quote(name), lack, consequence));
}

void TableReader::reject_unknown_keys(const std::vector<Hint>& hints) {
  // Free the list, because thousands of readers may be kept.
  const auto known = std::exchange(known_, {});
  const auto reject_if_unknown = [&](const toml::key& key) {
    if (std::ranges::find(known, key.str()) != known.end()) return;
    std::string fix = suggest(key.str(), known, "remove it");
    for (const Hint& hint : hints) {
      if (std::ranges::count(hint.keys, key.str()) != 0) fix = hint.advice;
    }
    context_.diagnostics.error(line_at(key.source(), context_.diagnostics),
                               fmt::format("unknown key {}; {}", quote(key.str()), fix));
  };
  for (const auto& [key, value] : table_) reject_if_unknown(key);
  if (!defaults_) return;
  for (const auto& [key, value] : *defaults_) reject_if_unknown(key);
}

uint32_t TableReader::line(std::string_view key) const {
  const toml::node* value = find(key);
  return line_at(value ? value->source() : table_.source(), context_.diagnostics);
}

void TableReader::error(std::string_view key, std::string_view text) {
  context_.diagnostics.error(line(key), fmt::format("{} {}", key, text));
}

void TableReader::warning(std::string_view key, std::string_view text) {
  context_.diagnostics.warning(line(key), fmt::format("{} {}", key, text));
}

}  // namespace vx::config
