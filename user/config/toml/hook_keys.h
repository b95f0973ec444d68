// The hooks of a router or a group.
#pragma once

#include "config/config.h"
#include "config/toml/table_reader.h"
#include "proto/vrrp/hook.h"

namespace vx::config {

/// Returns the hooks in the order in which they run.
std::vector<vrrp::Hook> read_hooks(TableReader& table);
void add_fifo_hooks(const std::vector<Fifo>& fifos, bool with_priority,
                    std::vector<vrrp::Hook>& hooks);

}  // namespace vx::config
