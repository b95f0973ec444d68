// The two ends of a UDP exchange.
#pragma once

#include "proto/base/address.h"

namespace vx::arbiter {

struct Path {
  Socket remote;
  Address local;
  uint32_t ifindex = 0;
  uint16_t local_port = 0;  // Only for a host that listens on several.

  bool operator==(const Path&) const = default;
};

}  // namespace vx::arbiter
