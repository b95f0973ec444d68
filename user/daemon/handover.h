// Resigning on behalf of a daemon that died and cannot be adopted. Its programs serve meanwhile.
#pragma once

#include <filesystem>

#include "net/inventory.h"
#include "vrrp/settings.h"

namespace vx::daemon {

/// Sends priority 0 for each of `routers` that may have been Active, and waits, as long as a
/// leaving router would, to hear who is Active now. If it was another router all along, that one
/// answers at once and nothing changes.
void hand_over(net::Netlink& netlink, const net::Inventory& inventory,
               const std::filesystem::path& pin_dir, const std::vector<vrrp::Settings>& routers);

}  // namespace vx::daemon
