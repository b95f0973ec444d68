// The address lists of an instance.
#pragma once

#include "base/address.h"
#include "keepalived/tracking.h"

namespace vx::keepalived {

struct Vip {
  Prefix prefix;
  std::string interface;  // Empty for the instance's own.
  Origin origin;
};

struct Vips {
  std::vector<Vip> advertised;
  std::vector<Vip> excluded;
};

Vips read_vips(Block& instance, const Tracking& tracking, Remarks& remarks);
std::vector<Item> items_of(const std::vector<Vip>& vips, const std::string& home);

struct Peers {
  std::vector<Item> items;  // With the host's own source, which it then prefers.
  int64_t max_hops = 0;
};

Peers read_peers(Block& instance, Remarks& remarks);

}  // namespace vx::keepalived
