// Resigns on behalf of a daemon that died and cannot be adopted. That daemon's programs keep
// serving meanwhile.
#pragma once

#include <vector>

#include "link/link_cache.h"
#include "proto/vrrp/settings.h"
#include "state/maps/pins.h"
#include "sys/system.h"

namespace vx {

/// Sends priority 0 for each of `routers` that may have been Active. It then waits, as long as a
/// leaving router would, to hear who is Active now. If another host was Active all along, that host
/// answers at once and nothing changes.
void hand_over_for_dead_daemon(const System& system, const LinkCache& links,
                               const PinDirectory& pins,
                               const std::vector<vrrp::Settings>& routers);

}  // namespace vx
