// Reads a [router.cloud] table.
#pragma once

#include "config/toml/table_reader.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

/// Call this after the router's addresses and peers have been read.
void read_cloud(TableReader& router_table, vrrp::Settings& router);

}  // namespace vx::config
