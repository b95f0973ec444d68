// virtual_routes and virtual_rules, whose entries are written as for ip(8).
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
};

RoutingItem read_route(RoutingEntry& entry, RoutingContext& context);
RoutingItem read_rule(RoutingEntry& entry, RoutingContext& context);

struct Routing {
  std::vector<Item> routes;
  std::vector<Item> rules;
  std::map<std::string, Origin> tracked_links;
};

Routing read_routing(Block& instance, RoutingContext& context, Remarks& remarks);

}  // namespace vx::keepalived
