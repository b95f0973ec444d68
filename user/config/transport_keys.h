// A router's keys for where its adverts go, and for the address and the MAC that they come from.
#pragma once

#include "config/table_reader.h"
#include "vrrp/settings.h"

namespace vx::config {

/// After the addresses have been read.
void read_transport(TableReader& table, vrrp::Settings& router);

}  // namespace vx::config
