#include "config/keepalived/routing_entry.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "config/toml/load.h"
#include "config/wording.h"

namespace vx::keepalived {

std::string RoutingEntry::next() {
  if (has_more()) return statement_.argument(next_++);
  throw UnsupportedEntry(
      fmt::format("{} needs a value", config::quote(statement_.words.back().text)));
}

bool RoutingEntry::skip(std::string_view word) {
  if (!has_more() || statement_.argument(next_) != word) return false;
  next_++;
  return true;
}

std::string RoutingEntry::next_number(bool any_base) {
  const std::string word = next();
  const auto number = to_integer(word, any_base || word.starts_with("0x"));
  if (!number) throw UnsupportedEntry(fmt::format("{} is not a number", config::quote(word)));
  return std::to_string(*number);
}

std::string RoutingEntry::next_table(TableNames& tables) {
  const std::string name = next();
  if (const auto number = tables.number_of(name)) return std::to_string(*number);
  throw UnsupportedEntry(
      fmt::format("table {} is not in this host's /etc/iproute2/rt_tables; import on the host that "
                  "runs the file, or write the table's number",
                  config::quote(name)));
}

Address RoutingEntry::next_address() {
  if (!skip("inet")) skip("inet6");
  const std::string word = next();
  const auto address = Address::parse(word);
  if (!address) throw InvalidEntry(fmt::format("{} is not a host's address", config::quote(word)));
  note_family(address->family());
  return *address;
}

std::optional<Prefix> RoutingEntry::network(const std::string& word) {
  if (word == "default6") note_family(Family::ipv6);
  if (is_among(word, {"default", "default6", "all", "any"})) return std::nullopt;
  if (const auto prefix = Prefix::parse(word)) {
    note_family(prefix->address.family());
    return prefix;
  }
  // No version of keepalived has a keyword made of digits, or accepts ip(8)'s short forms such as
  // 10/8. So keepalived refuses this entry too.
  if (word.find_first_not_of("0123456789./") == std::string::npos)
    throw InvalidEntry(fmt::format("{} is not a network", config::quote(word)));
  throw UnsupportedEntry(fmt::format(
      "{} is neither a network nor a known option; correct it, or remove it", config::quote(word)));
}

void RoutingEntry::set(const std::string& key, const std::string& value) {
  if (set_field(fields_, key, value))
    warn(
        fmt::format("this {0} has two values for `{1}`, and the last counts, as in keepalived; "
                    "a second {0} needs a line of its own",
                    kind_, key));
}

bool RoutingEntry::has(std::string_view key) const {
  return std::ranges::count(fields_, key, &Fields::value_type::first) != 0;
}

void RoutingEntry::leave_out(const std::string& option) {
  remarks_.dropped(statement_.origin, fmt::format("{} of this {}", option, kind_));
}

void RoutingEntry::refuse(const std::string& option) const {
  throw UnsupportedEntry(
      fmt::format("{} is not supported; add and delete the {} in notify scripts instead",
                  config::quote(option), kind_));
}

Item RoutingEntry::finish() const {
  const std::string value = toml_table(fields_);
  config::Diagnostics diagnostics({});
  const std::string text = fmt::format(
      "[[router]]\ninterface = 'x'\nvrid = 1\naddresses = ['192.0.2.1']\n{}s = [{}]", kind_, value);
  if (!config::load_text(text, config::has_everything, diagnostics))
    throw UnsupportedEntry(diagnostics.shown().front().text);
  return {value, statement_.origin};
}

}  // namespace vx::keepalived
