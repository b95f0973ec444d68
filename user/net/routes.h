// Adding and removing routes and rules. All bear our protocol number, and no other is touched.
#pragma once

#include <set>
#include <variant>

#include "base/routing.h"
#include "net/inventory.h"

namespace vx::net {

/// Not 112, which keepalived gave its own before it was assigned 18.
constexpr uint8_t kOurRouteProtocol = 212;

using Routing = std::variant<Route, Rule>;

std::string to_string(const Routing& entry);

/// In front of any like it. Returns 0 or an errno, which is EEXIST if it is there.
int add_routing(Netlink& netlink, const Inventory& inventory, const Routing& entry);
/// Returns 0 or an errno, and succeeds if it is not there.
int remove_routing(Netlink& netlink, const Inventory& inventory, const Routing& entry);

/// Removes those of ours that are not among `kept`, and returns how many.
size_t sweep_routing(const std::set<Routing>& kept);

/// Is told of the removal of any rule and of our routes, and not of what a routing daemon does.
Subscription subscribe_to_removals();

}  // namespace vx::net
