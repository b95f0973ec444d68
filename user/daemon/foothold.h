// A router's addresses on one link, and the gate in front of them.
#pragma once

#include "daemon/holdings.h"
#include "daemon/solicited_groups.h"
#include "daemon/virtual_addresses.h"
#include "net/packet_socket.h"
#include "offload/gate.h"

namespace vx::daemon {

class Foothold : Immovable {
 public:
  /// The gate starts closed, unless a previous daemon left it open until `lease_end`.
  Foothold(const Services& services, const vx_router_key& key, vrrp::Tenancy tenancy,
           const net::Link& link, const std::set<Address>& borrowed, TimePoint lease_end,
           VirtualAddresses::OnFailure on_failure);

  uint32_t ifindex() const { return ifindex_; }
  offload::Gate& gate() { return gate_; }
  const offload::Gate& gate() const { return gate_; }
  VirtualAddresses& addresses() { return addresses_; }
  const VirtualAddresses& addresses() const { return addresses_; }

  /// True if the LAN must be told.
  bool reconfigure(vrrp::Tenancy tenancy);
  /// Brings the gate and the addresses in line with the link. True if the LAN must be told.
  bool reconcile(const net::Link& link);
  void release();
  /// Returns 0, or the errno of a send that failed.
  int announce(const net::FrameSocket& frames) const;
  /// Asks who else has the first address of the family of `own`.
  void ask(const net::FrameSocket& frames, const Address& own) const;
  void add_to(Holdings& holdings) const;

 private:
  vrrp::Tenancy tenancy_;
  uint32_t ifindex_;
  offload::Gate gate_;  // Outlasts the addresses, or the stack would answer for them.
  VirtualAddresses addresses_;
  bool reaches_lan_;  // It is Ethernet, and running.
  SolicitedGroups groups_;
};

}  // namespace vx::daemon
