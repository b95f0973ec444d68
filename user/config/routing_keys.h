// The routes and rules of a [[router]].
#pragma once

#include "config/table_reader.h"
#include "vrrp/settings.h"

namespace vx::config {

/// After the addresses, whose family is the default.
void read_routing(TableReader& table, vrrp::Settings& router);

}  // namespace vx::config
