// Adding and removing addresses. Both return 0 or an errno, and succeed if it is already so.
#pragma once

#include "net/inventory.h"

namespace vx::net {

/// Adds or renews an address that the kernel removes by itself after `lifetime`, unless that would
/// take someone else's with it. An IPv6 address is usable at once.
int add_address(Netlink& netlink, Inventory& inventory, uint32_t ifindex, const Prefix& prefix,
                std::chrono::seconds lifetime, bool deprecated);

/// Leaves the link's other addresses in place, which IPv4 by default does not.
int remove_address(Netlink& netlink, Inventory& inventory, uint32_t ifindex,
                   const Address& unwanted);

}  // namespace vx::net
