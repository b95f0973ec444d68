// A router's virtual addresses on one link, and the gate that controls them.
#pragma once

#include <set>

#include "state/owned_resources.h"
#include "vip/solicited_groups.h"
#include "vip/virtual_addresses.h"

namespace vx {

class VipSet : Immovable {
 public:
  /// Where the addresses go.
  struct Place {
    vx_router_key key;
    const Link& link;
    /// The virtual addresses of the link's routers that this host does not own. The set must
    /// outlive the VipSet.
    const std::set<Address>& unowned;
    TimePoint lease_end;  // The gate starts open if this time is in the future.
  };

  VipSet(Loop& loop, const BpfObject& object, HostAddresses& host, Sockets& sockets,
         vrrp::VipConfig config, const Place& place, VirtualAddresses::OnFailure on_failure);

  uint32_t ifindex() const { return ifindex_; }
  const vrrp::VipConfig& config() const { return config_; }
  Gate& gate() { return gate_; }
  const Gate& gate() const { return gate_; }
  VirtualAddresses& addresses() { return addresses_; }
  const VirtualAddresses& addresses() const { return addresses_; }

  /// True if the addresses must be announced again.
  bool reconfigure(vrrp::VipConfig config);
  /// Brings the gate and the addresses in line with the link. Returns true if the addresses must be
  /// announced again.
  bool reconcile(const Link& link);
  void release();

  /// Returns 0, or the errno of a send that failed.
  int announce(const FrameSocket& frames, const Address& address) const;
  /// Asks by ARP or ND who else has the first virtual address that is of the same family as `own`.
  void ask(const FrameSocket& frames, const Address& own) const;
  void add_to(OwnedResources& owned) const;

 private:
  vrrp::VipConfig config_;
  uint32_t ifindex_;
  Gate gate_;  // The gate must outlive the addresses, or the stack would answer for them unchecked.
  VirtualAddresses addresses_;
  bool reaches_lan_;  // The link is Ethernet, and running.
  SolicitedGroups groups_;
};

}  // namespace vx
