#include "config/toml/hosts.h"

#include <set>

namespace vx::config {

void check_hosts(TableReader& table, std::string_view key, const std::vector<Prefix>& hosts,
                 Family family) {
  std::set<Address> seen;
  for (const Prefix& host : hosts) {
    const std::string shown = to_string(host.address);
    if (host.address.family() != family) {
      table.error(key,
                  fmt::format("has {}, but this is an {} router; use a [[router]] for each family",
                              shown, to_string(family)));
    } else if (!host.address.is_unicast() || host.broadcast() == host.address) {
      table.error(key,
                  fmt::format("has {}, which a host cannot have; use a unicast address", shown));
    } else if (host.length == 0) {
      table.error(key, fmt::format("has {}/0; give the subnet's prefix length, or none", shown));
    } else if (!seen.insert(host.address).second) {
      table.error(key, fmt::format("has {} twice; remove one", shown));
    }
  }
}

}  // namespace vx::config
