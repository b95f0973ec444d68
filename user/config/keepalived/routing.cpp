#include "config/keepalived/routing.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace vx::keepalived {

Routing read_routing(Block& block, std::string_view prefix, RoutingContext& context,
                     Remarks& remarks) {
  Routing routing;
  const auto read_list = [&](const std::string& kind, decltype(&read_route) read,
                             std::vector<Item>& items) {
    for (const Statement& statement : block.entries(fmt::format("{}_{}s", prefix, kind))) {
      try {
        RoutingEntry entry(statement, kind, remarks);
        const auto [item, links, group] = read(entry, context);
        items.push_back(item);
        auto& tracked = group.empty() ? routing.tracked_links : routing.links_by_track_group[group];
        for (const std::string& link : links) tracked.emplace(link, item.origin);
      } catch (const InvalidEntry& invalid) {
        remarks.no_effect(statement.origin, fmt::format("this {}: {}, so keepalived ignores it too",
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
