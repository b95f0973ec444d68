// A router's keys for where its adverts go, and for the address and the MAC that they come from.
#pragma once

#include "config/toml/table_reader.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

/// Call this after the addresses have been read.
void read_transport(TableReader& table, vrrp::Settings& router);

}  // namespace vx::config
