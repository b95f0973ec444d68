// virtual_routes and virtual_rules, whose entries are written as for ip(8).
#pragma once

#include "keepalived/tracking.h"

namespace vx::keepalived {

/// keepalived faults an instance when the interface of one of its routes goes down, so any but
/// `home` is added to `checks`.
std::vector<Item> read_routes(Block& instance, const std::string& home, Tracking& tracking,
                              CheckList& checks, Remarks& remarks);
/// keepalived numbers those that have no priority downwards, across all instances.
std::vector<Item> read_rules(Block& instance, uint32_t& next_priority, const Tracking& tracking,
                             Remarks& remarks);

}  // namespace vx::keepalived
