// The interface to the host's routes and rules. Our entries carry our protocol number, and no other
// entry is touched.
#pragma once

#include <functional>
#include <memory>
#include <set>
#include <string>
#include <variant>

#include "proto/base/routing.h"
#include "sys/net/netlink.h"

namespace vx {

/// Not 112, which keepalived gave its own routes before it was assigned 18.
constexpr uint8_t kOurRouteProtocol = 212;

using Routing = std::variant<Route, Rule>;

inline std::string to_string(const Routing& entry) {
  if (const Rule* rule = std::get_if<Rule>(&entry)) return "the rule " + to_string(*rule);
  return "the route " + to_string(std::get<Route>(entry));
}

class RoutingTable : Immovable {
 public:
  /// The index of the interface with this name, or 0.
  using IndexOf = std::function<uint32_t(const std::string& interface)>;

  virtual ~RoutingTable() = default;

  /// Adds the entry in front of any similar entry. Returns 0 or an errno, which is EEXIST if the
  /// entry is there already.
  virtual int add(const Routing& entry, const IndexOf& index_of) = 0;
  /// Returns 0 or an errno, and succeeds if it is not there.
  virtual int remove(const Routing& entry, const IndexOf& index_of) = 0;
  /// Removes those of ours that are not among `kept`, and returns how many.
  virtual size_t remove_all_but(const std::set<Routing>& kept) = 0;
  /// Becomes readable when any rule, or one of our routes, is removed. It carries no events, and a
  /// routing daemon's own routes do not wake it.
  virtual std::unique_ptr<Subscription> subscribe_to_removals() = 0;
};

}  // namespace vx
