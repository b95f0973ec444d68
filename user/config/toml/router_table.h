// One [[router]] table.
#pragma once

#include "config/config.h"
#include "config/toml/check_table.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

/// The result is usable only if the reader reported no error.
vrrp::Settings read_router(TableReader& table, CheckTables& checks, const OptionalAuth& auth,
                           const std::vector<Fifo>& fifos);

/// For a table that may have been given keys that were meant for a router.
Hint misplaced_router_keys(std::string_view advice);

}  // namespace vx::config
