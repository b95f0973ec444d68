// Keeps the adverts of routers that share BFD in step. Their leases then end together, so that when
// the daemon dies BFD stops as the gates close, and not up to an interval after some of them.
#pragma once

#include <map>

#include "base/time.h"

namespace vx::vrrp {

class Cadence {
 public:
  /// When `router`, which advertises now, does so next. Alone, that is a whole interval away.
  TimePoint next(const void* router, Duration interval, TimePoint now) {
    Beat& beat = beats_[interval];
    if (beat.at <= now || beat.only_router == router) {
      beat = {now + interval, router};
    } else {
      beat.only_router = nullptr;
    }
    return beat.at;
  }

 private:
  struct Beat {
    TimePoint at;
    const void* only_router = nullptr;
  };
  std::map<Duration, Beat> beats_;
};

}  // namespace vx::vrrp
