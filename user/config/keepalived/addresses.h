// The address lists of an instance.
#pragma once

#include "config/keepalived/tracking.h"
#include "proto/base/address.h"

namespace vx::keepalived {

struct Vip {
  Prefix prefix;
  Origin origin;
  std::string interface;  // Empty for the instance's own.
  bool is_tracked = true;
  std::optional<bool> is_deprecated;  // Unset for the default, which is the same as keepalived's.
  std::optional<Address> peer;
  Fields options;
  std::string track_group;  // Of a static address.
};

struct Vips {
  std::vector<Vip> advertised;
  std::vector<Vip> excluded;
  std::vector<Item> repeated;  // keepalived advertises an address as often as it is listed.
};

std::vector<Vip> read_address_list(Block& block, std::string_view keyword, const Tracking& tracking,
                                   Remarks& remarks);
Vips read_vips(Block& instance, const Tracking& tracking, Remarks& remarks);
std::vector<Item> items_of(const std::vector<Vip>& vips, const std::string& home);
/// An address with a peer becomes a host address, and the route that Linux would add for the peer.
void add_peer_routes(const std::vector<Vip>& vips, const std::string& home,
                     std::vector<Item>& routes);

}  // namespace vx::keepalived
