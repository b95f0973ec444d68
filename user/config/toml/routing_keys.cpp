#include "config/toml/routing_keys.h"

#include <charconv>

#include "config/toml/address_keys.h"
#include "proto/base/text.h"

namespace vx::config {
namespace {

constexpr size_t kMostGateways = 32;
constexpr uint32_t kMaxNextHopWeight = 256;  // The kernel keeps the weight less one in a byte.

/// Works out the family of a route or a rule, and checks that all its addresses agree on it.
class FamilyOf {
 public:
  explicit FamilyOf(TableReader& table) : table_(table) {
    if (const auto chosen = table.choice("family", {"ipv4", "ipv6"}))
      family_ = *chosen == 0 ? Family::ipv4 : Family::ipv6;
  }

  void note(std::string_view key, const Address& address) {
    if (!family_) family_ = address.family();
    if (address.family() == family_) return;
    table_.error(
        key, fmt::format("has {}, which is of another family than the rest", to_string(address)));
  }

  std::optional<Prefix> network(std::string_view key) {
    const auto prefix = table_.prefix(key);
    if (!prefix) return std::nullopt;
    note(key, prefix->address);
    if (prefix->first() != prefix->address) {
      table_.error(key, fmt::format("has bits set past its prefix length; did you mean {}?",
                                    to_string(Prefix{prefix->first(), prefix->length})));
    }
    return prefix;
  }

  Family or_else(Family fallback) const { return family_.value_or(fallback); }

 private:
  TableReader& table_;
  std::optional<Family> family_;
};

std::vector<Address> read_gateways(TableReader& table) {
  std::vector<Address> gateways;
  if (const toml::node* via = table.node("via"); via && via->is_array()) {
    for (const Prefix& gateway : table.prefixes("via", kMostGateways))
      gateways.push_back(gateway.address);
  } else if (const auto gateway = table.address("via")) {
    gateways.push_back(*gateway);
  }
  return gateways;
}

std::string read_outgoing_interface(TableReader& table) {
  const auto interface = table.interface("interface");
  if (interface)
    table.expect("interface", Need::interface, *interface, "the route is added once it does");
  return interface.value_or("");
}

/// `errors` is the number of errors before the table was read. It keeps a key that was invalid from
/// also being reported as missing.
void check_path(TableReader& table, const std::vector<Address>& via, const std::string& interface,
                bool onlink, size_t errors) {
  if (!interface.empty()) return;
  if (via.empty() && table.errors() == errors) {
    table.error("via", "is missing; a route needs via, interface or both");
  } else if (onlink || std::ranges::any_of(via, &Address::is_link_local)) {
    table.error("interface", "is missing; a link-local or onlink gateway needs one");
  }
}

std::vector<NextHop> read_nexthops(TableReader& route, FamilyOf& family) {
  std::vector<NextHop> hops;
  for (TableReader& table : route.tables("nexthops", R"([{via = "192.0.2.254", weight = 2}])")) {
    const size_t errors = table.errors();
    NextHop& hop = hops.emplace_back();
    hop.via = table.address("via");
    if (hop.via) family.note("nexthops", *hop.via);
    hop.interface = read_outgoing_interface(table);
    hop.weight = table.number("weight", 1, kMaxNextHopWeight).value_or(hop.weight);
    hop.onlink = table.boolean("onlink").value_or(false);
    check_path(table, hop.via ? std::vector{*hop.via} : std::vector<Address>{}, hop.interface,
               hop.onlink, errors);
    table.reject_unknown_keys({{{"dev"}, "write interface"}});
  }
  if (hops.size() > kMostGateways)
    route.error("nexthops",
                fmt::format("has {} entries; the limit is {}", hops.size(), kMostGateways));
  return hops;
}

void check_route(TableReader& table, const Route& route, size_t errors) {
  const bool has_path = !route.via.empty() || !route.interface.empty();
  if (route.type == Route::Type::local) {
    if (route.interface.empty() || !route.via.empty() || !route.nexthops.empty())
      table.error("type", R"(local needs an interface, such as "lo", and no gateway)");
  } else if (route.type != Route::Type::unicast) {
    if (has_path || !route.nexthops.empty())
      table.error("type", "leads nowhere, so the route can have no via or interface");
  } else if (route.nexthops.empty()) {
    check_path(table, route.via, route.interface, route.onlink, errors);
  } else if (has_path || route.onlink) {
    table.error("nexthops", "cannot go with via, interface or onlink; move those into its entries");
  }
}

/// One number, or "FIRST-LAST".
std::optional<NumberRange> read_range(TableReader& table, std::string_view key, uint32_t least,
                                      uint32_t most) {
  const toml::node* written = table.node(key, "string");
  if (!written || !written->is_string()) {
    const auto number = table.number(key, least, most);
    return number ? std::optional(NumberRange{*number, *number}) : std::nullopt;
  }
  const auto parse = [](std::string_view digits, uint32_t& number) {
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), number);
    return error == std::errc{} && end == digits.end();
  };
  const std::string_view text = written->value_or(std::string_view{});
  const size_t dash = text.find('-');
  NumberRange range;
  if (parse(trim(text.substr(0, dash)), range.first) &&
      parse(trim(dash == std::string_view::npos ? text : text.substr(dash + 1)), range.last) &&
      least <= range.first && range.first <= range.last && range.last <= most)
    return range;
  table.error(key, fmt::format(R"(must be a number from {} to {}, or a range such as "1000-1999")",
                               least, most));
  return std::nullopt;
}

void read_rule_action(TableReader& table, Rule& rule) {
  rule.type = static_cast<Rule::Type>(
      table.choice("type", {Rule::kTypeNames.begin(), Rule::kTypeNames.end()}).value_or(0));
  if (rule.type == Rule::Type::lookup) table.require("table", "100");
  rule.table = table.number("table", 1, UINT32_MAX).value_or(0);
  rule.suppress_prefixlength = table.number("suppress_prefixlength", 0, address_bits(rule.family));
  if (rule.type != Rule::Type::lookup && (rule.table != 0 || rule.suppress_prefixlength))
    table.error("type", "looks nothing up, so the rule can have no table or suppress_prefixlength");
}

Route read_route(TableReader& table, Family fallback) {
  const size_t errors = table.errors();
  Route route;
  FamilyOf family(table);
  table.require("to", R"("198.51.100.0/24")");
  const toml::node* written = table.node("to");
  const bool is_default = written && trim(written->value_or(std::string_view{})) == "default";
  const auto to = is_default ? std::nullopt : family.network("to");
  route.via = read_gateways(table);
  for (const Address& gateway : route.via) family.note("via", gateway);
  route.nexthops = read_nexthops(table, family);
  route.source = table.address("source");
  if (route.source) family.note("source", *route.source);
  route.to = to.value_or(everywhere(family.or_else(fallback)));
  route.interface = read_outgoing_interface(table);
  route.type = static_cast<Route::Type>(
      table.choice("type", {Route::kTypeNames.begin(), Route::kTypeNames.end()}).value_or(0));
  route.table = table.number("table", 1, UINT32_MAX).value_or(route.table);
  route.metric = table.number("metric", 0, UINT32_MAX).value_or(0);
  route.mtu = table.number("mtu", 68, UINT16_MAX).value_or(0);
  route.advmss = table.number("advmss", 1, UINT16_MAX).value_or(0);
  route.scope = read_scope(table);
  for (const auto& [name, type] : kRouteTuning) {
    if (const auto value = table.number(name, 0, UINT32_MAX)) route.tuning[type] = *value;
  }
  route.onlink = table.boolean("onlink").value_or(false);
  route.append = table.boolean("append").value_or(false);
  check_route(table, route, errors);
  table.reject_unknown_keys({{{"dev"}, "write interface"},
                             {{"src"}, "write source"},
                             {{"gw", "gateway"}, "write via"},
                             {{"destination", "dst"}, "write to"}});
  return route;
}

Rule read_rule(TableReader& table, Family fallback) {
  Rule rule;
  FamilyOf family(table);
  for (const auto& [key, selector] : {std::pair("from", &rule.from), {"to", &rule.to}}) {
    const auto prefix = family.network(key);
    if (prefix && prefix->length != 0) *selector = prefix;
  }
  rule.family = family.or_else(fallback);
  rule.iif = table.interface("iif").value_or("");
  rule.oif = table.interface("oif").value_or("");
  rule.fwmark = table.number("fwmark", table.has("fwmask") ? 0 : 1, UINT32_MAX).value_or(0);
  rule.fwmask = table.number("fwmask", 1, UINT32_MAX).value_or(0);
  rule.ipproto = table.byte("ipproto", 1, UINT8_MAX).value_or(0);
  // The kernel refuses the highest port and the highest user ID.
  rule.sport = read_range(table, "sport", 1, UINT16_MAX - 1);
  rule.dport = read_range(table, "dport", 1, UINT16_MAX - 1);
  rule.uidrange = read_range(table, "uidrange", 0, UINT32_MAX - 1);
  rule.invert = table.boolean("invert").value_or(false);
  read_rule_action(table, rule);
  rule.priority = table.number("priority", 1, UINT32_MAX).value_or(rule.priority);
  table.reject_unknown_keys({{{"lookup"}, "write table"},
                             {{"not"}, "write invert"},
                             {{"pref", "preference"}, "write priority"}});
  return rule;
}

}  // namespace

std::vector<Route> read_routes(TableReader& table, std::string_view key, Family family) {
  std::vector<Route> routes;
  for (TableReader& entry : table.tables(key, R"([{to = "198.51.100.0/24", via = "192.0.2.254"}])"))
    routes.push_back(read_route(entry, family));
  return routes;
}

std::vector<Rule> read_rules(TableReader& table, std::string_view key, Family family) {
  std::vector<Rule> rules;
  for (TableReader& entry : table.tables(key, R"([{from = "192.0.2.100", table = 100}])"))
    rules.push_back(read_rule(entry, family));
  return rules;
}

void read_routing(TableReader& table, vrrp::Settings& router) {
  router.routes = read_routes(table, "routes", router.family());
  router.rules = read_rules(table, "rules", router.family());
}

}  // namespace vx::config
