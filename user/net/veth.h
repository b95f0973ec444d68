// Single links by name, and veth pairs.
#pragma once

#include "net/inventory.h"

namespace vx::net {

/// Both ends are made down.
void add_veth_pair(Netlink& netlink, const std::string& name, const std::string& peer_name,
                   uint32_t mtu);
/// Also turns ARP off, and sets the label unless it is empty.
void bring_up(Netlink& netlink, const Link& link, const std::string& alias = {});

std::optional<Link> query_link(Netlink& netlink, const std::string& name);
/// Returns 0 or an errno.
int delete_link(Netlink& netlink, uint32_t ifindex);

}  // namespace vx::net
