// One [[router]] table.
#pragma once

#include "config/check_table.h"
#include "vrrp/settings.h"

namespace vx::config {

/// The result is usable only if the reader reported no error.
vrrp::Settings read_router(TableReader& table, CheckTables& checks);

}  // namespace vx::config
