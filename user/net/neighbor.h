// The MAC address that frames for a peer go to.
#pragma once

#include "net/netlink.h"

namespace vx::net {

struct NextHop {
  Mac mac{};
  bool is_gateway = false;
};

/// The peer's own MAC, or its gateway's, from the kernel's tables. If the kernel does not know it
/// or is no longer sure, this also makes it find out; ask again later.
std::optional<NextHop> find_next_hop(Netlink& netlink, uint32_t ifindex, const Address& peer);

}  // namespace vx::net
