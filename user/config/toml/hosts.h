// Checks on a key that lists hosts' addresses.
#pragma once

#include "config/toml/table_reader.h"

namespace vx::config {

/// Reports each that is of the other family, cannot be a host's, or comes twice.
void check_hosts(TableReader& table, std::string_view key, const std::vector<Prefix>& hosts,
                 Family family);

}  // namespace vx::config
