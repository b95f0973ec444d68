#include "config/keepalived/routing.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace vx::keepalived {

Routing read_routing(Block& instance, RoutingContext& context, Remarks& remarks) {
  Routing routing;
  const auto read_list = [&](const std::string& kind, decltype(&read_route) read,
                             std::vector<Item>& items) {
    for (const Statement& statement : instance.entries(fmt::format("virtual_{}s", kind))) {
      try {
        RoutingEntry entry(statement, kind, remarks);
        const auto [item, links] = read(entry, context);
        items.push_back(item);
        for (const std::string& link : links) routing.tracked_links.emplace(link, item.origin);
      } catch (const InvalidEntry& invalid) {
        remarks.dropped(statement.origin, fmt::format("this {}: {}, so keepalived ignores it too",
                                                      kind, invalid.what()));
      } catch (const UnsupportedEntry& unsupported) {
        remarks.error(statement.origin,
                      fmt::format("this {} would be lost: {}", kind, unsupported.what()));
      }
    }
  };
  read_list("route", read_route, routing.routes);
  read_list("rule", read_rule, routing.rules);
  return routing;
}

}  // namespace vx::keepalived
