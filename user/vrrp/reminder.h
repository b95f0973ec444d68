// A router with no virtual MAC that yields leaves its own MAC in the clients' caches, and the
// winner announces again only if it hears of its rival. If the partition has healed in one
// direction only, it does not. So the loser repeats its last advert, midway between the winner's,
// until one is answered or the winner's periodic refresh has made it needless.
#pragma once

#include <utility>

#include "vrrp/announcer.h"

namespace vx::vrrp {

class Reminder {
 public:
  /// The first has just been sent. With `twin_follows`, the winner's next advert is no answer but
  /// the type 1 that goes with each type 2.
  void start(bool twin_follows, TimePoint now) {
    until_ = now + Announcer::kRefresh;
    twin_follows_ = twin_follows;
    sent(now);
  }

  void stop() { until_ = next_ = std::nullopt; }

  void sent(TimePoint now) {
    sent_at_ = now;
    next_.reset();
  }

  void hear_active(Duration interval, TimePoint now) {
    if (!until_ || std::exchange(twin_follows_, false)) return;
    if (now >= *until_ || now < sent_at_ + interval / 4) {
      stop();
    } else if (!next_ && now >= sent_at_ + kShortestGap) {
      next_ = now + interval / 2;
    }
  }

  Deadline deadline() const { return next_; }

 private:
  static constexpr Duration kShortestGap = 250ms;

  Deadline until_;
  Deadline next_;
  TimePoint sent_at_;
  bool twin_follows_ = false;
};

}  // namespace vx::vrrp
