// The routes and rules of a [[router]].
#pragma once

#include "config/toml/table_reader.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

/// Call this after the addresses have been read, because their family is the default.
void read_routing(TableReader& table, vrrp::Settings& router);
/// `family` is that of an entry that names no address.
std::vector<Route> read_routes(TableReader& table, std::string_view key, Family family);
std::vector<Rule> read_rules(TableReader& table, std::string_view key, Family family);

}  // namespace vx::config
