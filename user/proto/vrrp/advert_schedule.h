// Keeps the adverts of routers that share a BFD session in step, so that their leases end together.
// If the daemon dies, BFD then stops just as the gates close. Otherwise BFD could go on for up to
// an interval after some of the gates had closed.
#pragma once

#include <map>

#include "proto/base/time.h"

namespace vx::vrrp {

class AdvertSchedule {
 public:
  /// Returns when `router`, which is advertising now, should advertise next. If no other router has
  /// this interval, that is a whole interval from now.
  TimePoint next(const void* router, Duration interval, TimePoint now) {
    SharedDeadline& beat = deadlines_[interval];
    if (beat.at <= now || beat.only_router == router) {
      beat = {now + interval, router};
    } else {
      beat.only_router = nullptr;
    }
    return beat.at;
  }

 private:
  struct SharedDeadline {
    TimePoint at;
    const void* only_router = nullptr;
  };
  std::map<Duration, SharedDeadline> deadlines_;
};

}  // namespace vx::vrrp
