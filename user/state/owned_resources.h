// Lists what a daemon is using on the host. Anything else that is marked as ours was left by an
// earlier daemon.
#pragma once

#include <set>
#include <tuple>
#include <utility>

#include "sys/net/routing_table.h"

namespace vx {

struct OwnedResources {
  std::set<Routing> routing;
  // Each entry in the sets below starts with an interface index.
  std::set<uint32_t> links;
  std::set<std::tuple<uint32_t, uint16_t, uint16_t>> routers;  // As in vx_router_key.
  std::set<std::pair<uint32_t, Address>> addresses;
};

}  // namespace vx
