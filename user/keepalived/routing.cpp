#include "keepalived/routing.h"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>
#include <utility>

#include "config/load.h"
#include "config/wording.h"

namespace vx::keepalived {
namespace {

/// An entry would mean something else without the part that cannot be carried over.
struct Unfit : std::runtime_error {
  using std::runtime_error::runtime_error;
};

bool is_among(const std::string& word, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, word) != 0;
}

std::string table_number(const std::string& name) {
  if (const auto number = to_integer(name, true)) return std::to_string(*number);
  std::stringstream known;
  known << "253 default\n254 main\n255 local\n" << std::ifstream("/etc/iproute2/rt_tables").rdbuf();
  known.clear();
  for (std::string line; std::getline(known, line);) {
    const std::vector<Word> words = split(without_comment(line));
    if (words.size() == 2 && words[1].text == name && to_integer(words[0].text, true))
      return words[0].text;
  }
  throw Unfit(
      fmt::format("table {} is not in this host's /etc/iproute2/rt_tables", config::quote(name)));
}

/// Gathers the keys of one entry.
class Entry {
 public:
  explicit Entry(const Statement& statement) : statement_(statement) {}

  bool has_more() const { return next_ < statement_.words.size(); }
  std::string next() { return statement_.argument(next_++); }
  void set(const std::string& key, const std::string& value) {
    const auto found = std::ranges::find(fields_, key, &Fields::value_type::first);
    if (found == fields_.end()) {
      fields_.emplace_back(key, value);
    } else if (found->second != value) {
      throw Unfit(fmt::format("it has more than one {}", key));
    }
  }
  bool has(std::string_view key) const {
    return std::ranges::count(fields_, key, &Fields::value_type::first) != 0;
  }

  void set_number(const std::string& key, const std::string& word) {
    const auto number = to_integer(word, true);
    if (!number) throw Unfit(fmt::format("{} is not a number", config::quote(word)));
    set(key, std::to_string(*number));
  }
  void set_network(const std::string& key, const std::string& network) {
    const auto prefix = Prefix::parse(network);
    if (!prefix)
      throw Unfit(
          fmt::format("{} is neither an address nor a known option", config::quote(network)));
    set(key, toml_text(to_string(Prefix{prefix->first(), prefix->length})));
  }

  /// As the value of `key`, if the configuration's own reader takes it.
  Item finish(std::string_view key) const {
    const std::string value = toml_table(fields_);
    config::Diagnostics diagnostics({});
    const std::string text = fmt::format(
        "[[router]]\ninterface = 'x'\nvrid = 1\naddresses = ['192.0.2.1']\n{} = [{}]", key, value);
    if (!config::load_text(text, config::has_everything, diagnostics))
      throw Unfit(diagnostics.shown().front().text);
    return {value, statement_.origin};
  }

 private:
  const Statement& statement_;
  size_t next_ = 0;
  Fields fields_;
};

struct RouteParts {
  std::vector<std::string> gateways;
  std::string interface;
  bool is_ipv6 = false;
  bool is_tracked = true;
  std::vector<std::string> omitted;
};

// False if the word is no option of this kind.
bool read_path(const std::string& word, Entry& entry, RouteParts& parts, const Tracking& tracking) {
  if (is_among(word, {"via", "gw", "or"})) {
    std::string gateway = entry.next();
    if (is_among(gateway, {"inet", "inet6"})) gateway = entry.next();
    parts.is_ipv6 |= gateway.find(':') != std::string::npos;
    parts.gateways.push_back(gateway);
  } else if (is_among(word, {"dev", "oif"})) {
    parts.interface = tracking.real_interface(entry.next());
    entry.set("interface", toml_text(parts.interface));
  } else if (word == "onlink") {
    entry.set("onlink", "true");
  } else if (is_among(word, {"blackhole", "unreachable", "prohibit"})) {
    entry.set("type", toml_text(word));
  } else {
    return is_among(word, {"nexthop", "unicast", "prepend", "to", "inet", "default", "all", "any"});
  }
  return true;
}

void read_route_word(Entry& entry, RouteParts& parts, const Tracking& tracking) {
  const std::string word = entry.next();
  if (read_path(word, entry, parts, tracking)) return;
  if (word == "src") {
    entry.set("source", toml_text(entry.next()));
  } else if (word == "table") {
    entry.set("table", table_number(entry.next()));
  } else if (is_among(word, {"metric", "priority", "preference", "mtu"})) {
    std::string number = entry.next();
    if (number == "lock") parts.omitted.push_back(std::exchange(number, entry.next()));
    entry.set_number(word == "mtu" ? "mtu" : "metric", number);
  } else if (is_among(word, {"inet6", "default6"})) {
    parts.is_ipv6 = true;
  } else if (word == "no_track") {
    parts.is_tracked = false;
  } else if (is_among(word, {"add", "append"})) {
    parts.omitted.push_back(word);
  } else if (is_among(word, {"scope", "protocol", "proto", "weight", "advmss", "hoplimit",
                             "initcwnd", "initrwnd", "pref"})) {
    parts.omitted.push_back(word + ' ' + entry.next());
  } else {
    entry.set_network("to", word);
  }
}

void read_rule_word(Entry& entry, const Tracking& tracking) {
  const std::string word = entry.next();
  if (is_among(word, {"from", "to"})) {
    if (const std::string network = entry.next(); !is_among(network, {"all", "any", "default"}))
      entry.set_network(word, network);
  } else if (is_among(word, {"table", "lookup"})) {
    entry.set("table", table_number(entry.next()));
  } else if (is_among(word, {"priority", "preference", "pref", "order"})) {
    entry.set_number("priority", entry.next());
  } else if (is_among(word, {"iif", "dev", "oif"})) {
    entry.set(word == "oif" ? "oif" : "iif", toml_text(tracking.real_interface(entry.next())));
  } else if (word == "fwmark") {
    const std::string mark = entry.next();
    const size_t slash = mark.find('/');
    entry.set_number("fwmark", mark.substr(0, slash));
    if (slash != std::string::npos) entry.set_number("fwmask", mark.substr(slash + 1));
  } else if (is_among(word, {"inet", "inet6"})) {
    entry.set("family", toml_text(word == "inet" ? "ipv4" : "ipv6"));
  } else if (word != "no_track") {
    throw Unfit(fmt::format("it has {}, and a rule here has not", config::quote(word)));
  }
}

}  // namespace

std::vector<Item> read_routes(Block& instance, const std::string& home, Tracking& tracking,
                              CheckList& checks, Remarks& remarks) {
  std::vector<Item> routes;
  for (const Statement& statement : instance.entries("virtual_routes")) {
    Entry entry(statement);
    RouteParts parts;
    try {
      while (entry.has_more()) read_route_word(entry, parts, tracking);
      if (!entry.has("to")) entry.set("to", toml_text(parts.is_ipv6 ? "::/0" : "0.0.0.0/0"));
      const auto& gateways = parts.gateways;
      if (!gateways.empty())
        entry.set("via", gateways.size() == 1 ? toml_text(gateways.front()) : toml_texts(gateways));
      routes.push_back(entry.finish("routes"));
    } catch (const Unfit& unfit) {
      remarks.dropped(statement.origin, std::string("this route: ") + unfit.what());
      continue;
    }
    if (!parts.omitted.empty())
      remarks.dropped(statement.origin,
                      fmt::format("{} of this route", fmt::join(parts.omitted, ", ")));
    if (parts.is_tracked && !parts.interface.empty() && parts.interface != home)
      tracking.track_link(parts.interface, statement.origin, checks);
  }
  return routes;
}

std::vector<Item> read_rules(Block& instance, uint32_t& next_priority, const Tracking& tracking,
                             Remarks& remarks) {
  std::vector<Item> rules;
  for (const Statement& statement : instance.entries("virtual_rules")) {
    Entry entry(statement);
    try {
      while (entry.has_more()) read_rule_word(entry, tracking);
      if (!entry.has("from") && !entry.has("to") && !entry.has("family"))
        entry.set("family", toml_text("ipv4"));
      if (!entry.has("table")) entry.set("table", table_number("main"));
      if (!entry.has("priority")) entry.set("priority", std::to_string(next_priority--));
      rules.push_back(entry.finish("rules"));
    } catch (const Unfit& unfit) {
      remarks.dropped(statement.origin, std::string("this rule: ") + unfit.what());
    }
  }
  return rules;
}

}  // namespace vx::keepalived
