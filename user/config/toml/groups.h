// The [[group]] tables, and what membership means for a router.
#pragma once

#include "config/config.h"
#include "config/toml/check_table.h"

namespace vx::config {

/// Gives every member of a group the checks of all, and fills in `config.group_hooks`. `tables` are
/// those of `config.routers`.
void read_groups(TableReader& top, CheckTables& checks, std::vector<TableReader>& tables,
                 Config& config);

}  // namespace vx::config
