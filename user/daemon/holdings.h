// What a daemon has in use on the host. Anything else that bears our marks is left over.
#pragma once

#include <set>
#include <tuple>

#include "net/routes.h"

namespace vx::daemon {

struct Holdings {
  std::set<net::Routing> routing;
  // Each entry of the rest starts with an interface index.
  std::set<uint32_t> links;
  std::set<std::tuple<uint32_t, uint16_t, uint16_t>> routers;  // As in vx_router_key.
  std::set<std::pair<uint32_t, Address>> addresses;
};

}  // namespace vx::daemon
