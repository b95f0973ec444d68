// Virtual and static routes and rules, which are written as for ip(8).
#pragma once

#include "config/keepalived/routing_entry.h"
#include "config/keepalived/tracking.h"

namespace vx::keepalived {

/// What all instances share.
struct RoutingContext {
  const Tracking& tracking;
  TableNames tables;
  /// keepalived numbers the rules that have no priority downwards, in each family.
  std::map<Family, uint32_t> numbered_rules;
};

struct RoutingItem {
  Item item;
  /// keepalived faults the instance when one of these interfaces goes down.
  std::vector<std::string> tracked_links;
  std::string track_group;  // Of a static entry.
};

RoutingItem read_route(RoutingEntry& entry, RoutingContext& context);
RoutingItem read_rule(RoutingEntry& entry, RoutingContext& context);

struct Routing {
  std::vector<Item> routes;
  std::vector<Item> rules;
  std::map<std::string, Origin> tracked_links;
  std::map<std::string, std::map<std::string, Origin>> links_by_track_group;
};

/// `prefix` is "virtual" or "static".
Routing read_routing(Block& block, std::string_view prefix, RoutingContext& context,
                     Remarks& remarks);

}  // namespace vx::keepalived
