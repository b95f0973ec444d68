// Word that a BFD peer may be gone, for the parts of the daemon that share no session with it.
#pragma once

#include "proto/base/address.h"
#include "proto/base/time.h"

namespace vx {

struct BfdAlarm {
  enum class Kind : uint8_t {
    doubt,    // The verdict is less than an interval away.
    silence,  // A session has timed out, or all who probed a reflector have stopped.
    verdict,  // A timeout has opened the gates that were armed on a session. It may be over by now.
  };

  Kind kind = Kind::silence;
  uint32_t ifindex = 0;
  Address peer;
  bool peer_is_vrrp_xdp = false;
  // Only for a verdict.
  uint32_t session = 0;
  TimePoint at;
};

}  // namespace vx
