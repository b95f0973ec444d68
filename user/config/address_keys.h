// The addresses of a [[router]], advertised or not.
#pragma once

#include "config/table_reader.h"
#include "vrrp/settings.h"

namespace vx::config {

/// After the interface and the VRID.
void read_addresses(TableReader& table, vrrp::Settings& router);

}  // namespace vx::config
