// What an earlier daemon left in this network namespace. It is known by its marks: the protocol
// number of an address or a route, the handle of a filter, the names of programs, pins and the
// pacer's links, and the ledger. Nothing without one is touched.
#pragma once

#include "daemon/holdings.h"
#include "daemon/premises.h"
#include "net/inventory.h"

namespace vx::daemon {

class Estate : Immovable {
 public:
  /// Throws if that daemon lives. The pacer's link is labelled with its daemon's run directory,
  /// which is locked while it runs. That holds even if the lock of the namespace could not be had.
  Estate(net::Netlink& netlink, net::Inventory& inventory, Premises& premises);

  /// Hands over and removes everything. `routers` stand in for its configuration, if it saved none.
  /// Returns whether there was anything.
  bool dissolve(const std::vector<vrrp::Settings>& routers);

  /// For maps that were adopted: the routers that can carry on, as they were configured, unless
  /// there are none or `next` is no different.
  std::optional<config::Config> former_config(const offload::Object& object,
                                              const config::Config& next) const;
  /// For maps that were adopted: removes all but `kept`.
  void sweep(const offload::Object& object, const Holdings& kept);

 private:
  bool remove_addresses(const Holdings& kept);
  bool remove_hooks(const Holdings& kept);

  net::Netlink& netlink_;
  net::Inventory& inventory_;
  Premises& premises_;
};

}  // namespace vx::daemon
