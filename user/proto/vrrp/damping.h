// Lengthens the detection time of a router whose takeovers keep turning out false. Each false
// takeover adds one to a score, and each quiet period takes one off.
#pragma once

#include <algorithm>

#include "proto/base/time.h"

namespace vx::vrrp {

class Damping {
 public:
  static constexpr Duration kQuietPeriod = 5min;

  void note_false_takeover(TimePoint now) {
    score_ = std::min(score(now) + 1, kHighestScore);
    last_at_ = now;
  }

  /// What the detection time is multiplied by: 1 after one false takeover, then 4, 16 and 64.
  int factor(TimePoint now) const { return 1 << (2 * std::max(score(now) - 1, 0)); }
  /// When the factor will be 1 again.
  TimePoint ends_at() const { return last_at_ + (score_ - 1) * kQuietPeriod; }

 private:
  static constexpr int kHighestScore = 4;

  int score(TimePoint now) const {
    return static_cast<int>(std::max<int64_t>(score_ - (now - last_at_) / kQuietPeriod, 0));
  }

  int score_ = 0;
  TimePoint last_at_;
};

}  // namespace vx::vrrp
