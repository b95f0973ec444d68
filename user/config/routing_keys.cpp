#include "config/routing_keys.h"

#include "base/text.h"

namespace vx::config {
namespace {

constexpr size_t kMostGateways = 32;

/// The addresses of a route or a rule must agree on it.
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

void check_path(TableReader& table, const Route& route, size_t errors) {
  const bool has_path = !route.via.empty() || !route.interface.empty();
  const bool needs_interface =
      route.onlink || std::ranges::any_of(route.via, &Address::is_link_local);
  if (route.type != Route::Type::unicast) {
    if (has_path) table.error("type", "leads nowhere, so the route can have no via or interface");
  } else if (!has_path && table.errors() == errors) {
    table.error("via", "is missing; a route needs via, interface or both");
  } else if (needs_interface && route.interface.empty()) {
    table.error("interface", "is missing; a link-local or onlink gateway needs one");
  }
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
  route.source = table.address("source");
  if (route.source) family.note("source", *route.source);
  route.to = to.value_or(everywhere(family.or_else(fallback)));
  if (const auto interface = table.interface("interface")) {
    route.interface = *interface;
    table.expect("interface", Need::interface, *interface, "the route is added once it does");
  }
  route.type = static_cast<Route::Type>(
      table.choice("type", {Route::kTypeNames.begin(), Route::kTypeNames.end()}).value_or(0));
  route.table = table.number("table", 1, UINT32_MAX).value_or(route.table);
  route.metric = table.number("metric", 0, UINT32_MAX).value_or(0);
  route.mtu = table.number("mtu", 68, UINT16_MAX).value_or(0);
  route.onlink = table.boolean("onlink").value_or(false);
  check_path(table, route, errors);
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
  rule.fwmark = table.number("fwmark", 1, UINT32_MAX).value_or(0);
  rule.fwmask = table.number("fwmask", 1, UINT32_MAX).value_or(0);
  table.require("table", "100");
  rule.table = table.number("table", 1, UINT32_MAX).value_or(rule.table);
  rule.priority = table.number("priority", 1, UINT32_MAX).value_or(rule.priority);
  table.reject_unknown_keys(
      {{{"lookup"}, "write table"}, {{"pref", "preference"}, "write priority"}});
  return rule;
}

}  // namespace

void read_routing(TableReader& table, vrrp::Settings& router) {
  const Family family = router.family();
  for (TableReader& entry :
       table.tables("routes", R"([{to = "198.51.100.0/24", via = "192.0.2.254"}])"))
    router.routes.push_back(read_route(entry, family));
  for (TableReader& entry : table.tables("rules", R"([{from = "192.0.2.100", table = 100}])"))
    router.rules.push_back(read_rule(entry, family));
}

}  // namespace vx::config
