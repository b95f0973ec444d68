// Reads the kernel's messages about links, addresses, qdiscs and filters.
#pragma once

#include <linux/netlink.h>

#include <optional>

#include "sys/net/netlink.h"

namespace vx::os {

/// Reads an RTM_NEWLINK or RTM_DELLINK message.
Link read_link(const nlmsghdr& message);

/// Nothing for a message of any other kind.
std::optional<NetlinkEvent> read_event(const nlmsghdr& message);

}  // namespace vx::os
