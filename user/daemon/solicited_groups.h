// The solicited-node groups of a router's IPv6 addresses. A switch that snoops on MLD sends
// solicitations only to members. The kernel joins for an address that is on the interface, but the
// gate answers before it is there, or without it. A Backup is a member too, so that a takeover
// waits for no switch to be told.
#pragma once

#include "net/group_memberships.h"
#include "os/loop.h"

namespace vx::daemon {

/// Joining is a chore, because each join takes longer the more groups the interface has.
class SolicitedGroups : Immovable {
 public:
  SolicitedGroups(Loop& loop, uint32_t ifindex)
      : loop_(loop), ifindex_(ifindex), chore_(loop, [this] { join_some(); }) {}

  /// The former groups are left once these have been joined.
  void follow(const std::vector<Prefix>& addresses);

 private:
  void join_some();

  Loop& loop_;
  uint32_t ifindex_;
  std::vector<Address> waiting_;
  net::GroupMemberships joining_;
  net::GroupMemberships joined_;
  Loop::Chore chore_;
};

}  // namespace vx::daemon
