// The addresses of a [[router]], advertised or not.
#pragma once

#include "config/toml/table_reader.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

/// Call this after the interface and the VRID have been read.
void read_addresses(TableReader& table, vrrp::Settings& router);
/// Call this after the addresses, the election and the peers have been read.
void read_ipv6_on_backup(TableReader& table, vrrp::Settings& router);

/// From the table of one address, which is `prefix` unless that was faulty.
AddressOptions read_address_options(TableReader& table, const std::optional<Prefix>& prefix);
/// Of an address or a route.
std::optional<uint8_t> read_scope(TableReader& table);

}  // namespace vx::config
