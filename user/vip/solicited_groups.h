// Joins the solicited-node groups of a router's IPv6 addresses. A switch that snoops on MLD sends
// Neighbor Solicitations only to members of the group. The kernel joins the group of an address
// that is on the interface, but the gate also answers for an address that is not there yet, or
// never will be. A Backup joins too, so that a takeover need not wait for the switches to learn of
// it.
#pragma once

#include <memory>
#include <vector>

#include "sys/loop.h"
#include "sys/net/sockets.h"

namespace vx {

/// The groups are joined in a task, because each join takes longer the more groups the interface
/// has.
class SolicitedGroups : Immovable {
 public:
  SolicitedGroups(Loop& loop, Sockets& sockets, uint32_t ifindex)
      : loop_(loop), sockets_(sockets), ifindex_(ifindex), task_(loop, [this] { join_some(); }) {}

  /// The former groups are left once these have been joined.
  void follow(const std::vector<Prefix>& addresses);

 private:
  void join_some();

  Loop& loop_;
  Sockets& sockets_;
  uint32_t ifindex_;
  std::vector<Address> waiting_;
  std::unique_ptr<GroupMemberships> joining_;
  std::unique_ptr<GroupMemberships> joined_;
  Loop::Task task_;
};

}  // namespace vx
