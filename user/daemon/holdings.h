// What a daemon has in use on the host. Anything else that bears our marks is left over.
#pragma once

#include <set>
#include <tuple>

#include "base/address.h"

namespace vx::daemon {

/// Each entry starts with an interface index.
struct Holdings {
  std::set<uint32_t> links;
  std::set<std::tuple<uint32_t, Family, uint8_t>> routers;
  std::set<std::pair<uint32_t, Address>> addresses;
};

}  // namespace vx::daemon
