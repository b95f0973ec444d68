// The top-level keys for what the daemon does besides running routers: static addresses and routes,
// FIFOs, programs for its start and stop, and keepalived's files.
#pragma once

#include "config/config.h"
#include "config/toml/table_reader.h"

namespace vx::config {

void read_daemon_keys(TableReader& top, Config& config);
/// Call this once the routers have been read.
void check_statics(TableReader& top, const Config& config);

}  // namespace vx::config
