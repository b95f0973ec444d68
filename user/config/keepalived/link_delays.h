// interface_up_down_delays.
#pragma once

#include <map>

#include "config/keepalived/block.h"
#include "config/keepalived/output.h"

namespace vx::keepalived {

/// Returns the `link_up_delay` of the routers on each interface.
std::map<std::string, Item> read_link_up_delays(Block& top, Remarks& remarks);

}  // namespace vx::keepalived
