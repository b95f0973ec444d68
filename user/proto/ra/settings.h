// What an Active says in its Router Advertisements (RFC 4861 section 6.2.1). user/config validates
// it.
#pragma once

#include <vector>

#include "proto/base/address.h"
#include "proto/base/time.h"

namespace vx::ra {

struct Settings {
  Duration interval = 10min;  // MaxRtrAdvInterval
  Duration lifetime = 30min;  // AdvDefaultLifetime
  std::vector<Prefix> prefixes;
  Duration valid_lifetime = 720h;
  Duration preferred_lifetime = 168h;
  bool autonomous = true;
  bool managed = false;
  bool other_config = false;
  uint32_t mtu = 0;  // 0: not sent.
  std::vector<Address> dns;

  bool operator==(const Settings&) const = default;
};

}  // namespace vx::ra
