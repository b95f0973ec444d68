#include "base/routing.h"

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
  return text;
}

std::string to_string(const Rule& rule) {
  std::string text = "from " + (rule.from ? to_string(*rule.from) : "all");
  if (rule.to) text += " to " + to_string(*rule.to);
  if (!rule.iif.empty()) text += " iif " + rule.iif;
  if (!rule.oif.empty()) text += " oif " + rule.oif;
  if (rule.fwmark != 0) text += fmt::format(" fwmark {:#x}", rule.fwmark);
  return text + fmt::format(" table {}", rule.table);
}

}  // namespace vx
