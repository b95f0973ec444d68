// Decides when an Active announces its addresses: at once, then a few more times in case the first
// announcement was lost or rate-limited, and then at a slow refresh interval.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "proto/vrrp/settings.h"

namespace vx::vrrp {

class Announcer {
 public:
  static constexpr Duration kShortestGap = 10ms;
  static constexpr Duration kRefresh = 60s;

  /// `settings` must outlive the announcer.
  explicit Announcer(const Settings& settings) : settings_(settings) {}

  /// Starts the series again. A minimum gap applies, so that a stream of rival adverts cannot cause
  /// a flood of announcements.
  void restart(TimePoint now) {
    sent_ = 0;
    next_ = last_ ? std::max(now, *last_ + (nd_limits() ? kNdGaps[0] : kShortestGap)) : now;
  }

  void stop() { next_ = last_ = std::nullopt; }

  /// True if an announcement is due, which then counts as sent.
  bool expire(TimePoint now) {
    if (!is_due(next_, now)) return false;
    last_ = now;
    const auto gaps = nd_limits() ? std::span<const Duration>(kNdGaps) : kGaps;
    if (sent_ < gaps.size()) {
      next_ = now + gaps[sent_++];
    } else {
      next_ = nd_limits() ? std::nullopt : Deadline(now + kRefresh);
    }
    return true;
  }

  Deadline deadline() const { return next_; }
  Deadline last() const { return last_; }

 private:
  static constexpr std::array<Duration, 5> kGaps{100ms, 400ms, 1s, 2s, 4s};
  static constexpr std::array<Duration, 2> kNdGaps{1s, 1s};

  /// RFC 4861 section 7.2.6: three in all, a second apart.
  bool nd_limits() const { return settings_.strict && settings_.family() == Family::ipv6; }

  const Settings& settings_;
  size_t sent_ = 0;
  Deadline next_;
  Deadline last_;
};

}  // namespace vx::vrrp
