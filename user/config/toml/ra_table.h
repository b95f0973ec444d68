// A [router.ra] table.
#pragma once

#include "config/toml/table_reader.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

/// `router_table` is the one that may hold it. The router's addresses have been read.
void read_ra(TableReader& router_table, vrrp::Settings& router);

}  // namespace vx::config
