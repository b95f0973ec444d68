// Decides when a router that has yielded repeats its last advert.
//
// A router with no virtual MAC leaves its own MAC in the clients' caches when it yields, and the
// winner announces the addresses again only if it hears of its rival. That does not happen if a
// partition has healed in only one direction. So the loser repeats its last advert, midway between
// the winner's adverts, until the winner answers or its periodic announcement has corrected the
// caches.
#pragma once

#include <utility>

#include "proto/vrrp/announcer.h"

namespace vx::vrrp {

class YieldRepeater {
 public:
  /// Call this after sending the first such advert. With `type1_follows`, the winner's next advert
  /// is not an answer, but only the type 1 that comes with each type 2.
  void start(bool type1_follows, TimePoint now) {
    until_ = now + Announcing::kUsualRefresh;
    type1_follows_ = type1_follows;
    sent(now);
  }

  void stop() { until_ = next_ = std::nullopt; }

  void sent(TimePoint now) {
    sent_at_ = now;
    next_.reset();
  }

  void hear_active(Duration interval, TimePoint now) {
    if (!until_ || std::exchange(type1_follows_, false)) return;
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
  bool type1_follows_ = false;
};

}  // namespace vx::vrrp
