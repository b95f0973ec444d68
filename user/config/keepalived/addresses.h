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
};

struct Vips {
  std::vector<Vip> advertised;
  std::vector<Vip> excluded;
};

Vips read_vips(Block& instance, const Tracking& tracking, Remarks& remarks);
std::vector<Item> items_of(const std::vector<Vip>& vips, const std::string& home);

}  // namespace vx::keepalived
