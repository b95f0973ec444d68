// The addresses of a [[router]], advertised or not.
#pragma once

#include "config/toml/table_reader.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

/// Call this after the interface and the VRID have been read.
void read_addresses(TableReader& table, vrrp::Settings& router);

}  // namespace vx::config
