// The MAC address that frames for a peer go to.
#pragma once

#include "net/link.h"

namespace vx::net {

struct NextHop {
  Mac mac{};
  bool is_gateway = false;
};

/// The peer's own MAC, or its gateway's, from the kernel's tables. If the kernel does not know it
/// or is no longer sure, this also makes it find out; ask again later. On a tunnel the MAC is zero.
///
/// With `may_be_on_link`, a peer that answers ARP or ND itself needs no gateway, whatever the
/// routes say: routers can share a link and no subnet.
std::optional<NextHop> find_next_hop(Netlink& netlink, const Link& link, const Address& peer,
                                     bool may_be_on_link = false);

}  // namespace vx::net
