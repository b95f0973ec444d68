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
  Fields options;
  std::string track_group;  // Of a static address.
};

struct Vips {
  std::vector<Vip> advertised;
  std::vector<Vip> excluded;
};

std::vector<Vip> read_address_list(Block& block, std::string_view keyword, const Tracking& tracking,
                                   Remarks& remarks);
Vips read_vips(Block& instance, const Tracking& tracking, Remarks& remarks);
std::vector<Item> items_of(const std::vector<Vip>& vips, const std::string& home);

}  // namespace vx::keepalived
