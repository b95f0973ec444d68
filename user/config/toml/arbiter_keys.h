// A router's `arbiter`, `arbiter_id` and `arbiter_lease`.
#pragma once

#include "config/config.h"
#include "config/toml/table_reader.h"

namespace vx::config {

/// The router's other keys must have been read.
void read_arbiter(TableReader& table, vrrp::Settings& router);
/// Checks what the routers that have an arbiter must share, and what they must not. It also adds
/// their keys to `config`.
void check_arbiters(std::vector<TableReader>& tables, Config& config);

}  // namespace vx::config
