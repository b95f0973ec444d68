#include "proto/base/routing.h"

#include <fmt/format.h>

namespace vx {

Prefix everywhere(Family family) { return {Address(Bytes(address_size(family))), 0}; }

std::string to_string(const Route& route) {
  std::string text = to_string(route.to);
  if (route.type != Route::Type::unicast)
    text = fmt::format("{} {}", Route::kTypeNames.at(static_cast<size_t>(route.type)), text);
  for (const Address& gateway : route.via) text += " via " + to_string(gateway);
  if (!route.interface.empty()) text += " dev " + route.interface;
  if (route.source) text += " src " + to_string(*route.source);
  if (route.table != kMainTable) text += fmt::format(" table {}", route.table);
  if (route.metric != 0) text += fmt::format(" metric {}", route.metric);
  for (const NextHop& hop : route.nexthops) {
    text += " nexthop";
    if (hop.via) text += " via " + to_string(*hop.via);
    if (!hop.interface.empty()) text += " dev " + hop.interface;
    if (hop.weight != 1) text += fmt::format(" weight {}", hop.weight);
  }
  return text;
}

std::string to_string(const Rule& rule) {
  std::string text = rule.invert ? "not from " : "from ";
  text += rule.from ? to_string(*rule.from) : "all";
  if (rule.to) text += " to " + to_string(*rule.to);
  if (!rule.iif.empty()) text += " iif " + rule.iif;
  if (!rule.oif.empty()) text += " oif " + rule.oif;
  if (rule.fwmark != 0 || rule.fwmask != 0) text += fmt::format(" fwmark {:#x}", rule.fwmark);
  if (rule.ipproto != 0) text += fmt::format(" ipproto {}", rule.ipproto);
  for (const auto& [name, range] :
       {std::pair("sport", rule.sport), {"dport", rule.dport}, {"uidrange", rule.uidrange}}) {
    if (range) text += fmt::format(" {} {}-{}", name, range->first, range->last);
  }
  if (rule.type != Rule::Type::lookup)
    return fmt::format("{} {}", text, Rule::kTypeNames.at(static_cast<size_t>(rule.type)));
  text += fmt::format(" table {}", rule.table);
  if (rule.suppress_prefixlength)
    text += fmt::format(" suppress_prefixlength {}", *rule.suppress_prefixlength);
  return text;
}

}  // namespace vx
