// The keys of a [[router]] table that concern its failure detector.
#pragma once

#include "config/toml/table_reader.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

/// An interval that this version's packets can carry. The default is a second.
Duration read_advert_interval(TableReader& table, std::string_view key, vrrp::Version version);

/// Call this after the router's addresses, peers, version and advert interval have been read.
void read_detector(TableReader& table, vrrp::Settings& router);

/// Changes only the values that the table sets.
void read_bfd_timing(TableReader& table, Duration& interval, uint8_t& multiplier);

}  // namespace vx::config
