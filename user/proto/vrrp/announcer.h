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

  /// `settings` must outlive the announcer.
  explicit Announcer(const Settings& settings) : settings_(settings) {}

  /// Starts the series again. A minimum gap applies, so that a stream of rival adverts cannot cause
  /// a flood of announcements.
  void restart(TimePoint now, bool is_for_rival = false) {
    sent_ = 0;
    is_for_rival_ = is_for_rival;
    next_ = last_ ? std::max(now, *last_ + (nd_limits() ? kNdGaps[0] : kShortestGap)) : now;
  }

  void stop() { next_ = last_ = std::nullopt; }

  /// Returns how many copies of the announcement are due, which then count as sent.
  int expire(TimePoint now) {
    if (!is_due(next_, now)) return 0;
    last_ = now;
    const size_t round = sent_++;
    if (nd_limits()) {
      next_ = round < kNdGaps.size() ? Deadline(now + kNdGaps.at(round)) : std::nullopt;
      return 1;
    }
    const Announcing& plan = settings_.announcing;
    const auto& [repeat, delay] = is_for_rival_ ? plan.rival : plan.takeover;
    std::span<const Duration> gaps = kGaps;
    if (delay) gaps = {&*delay, *delay == 0s ? 0U : 1U};
    const Duration gap = round < gaps.size() ? gaps[round] : plan.refresh;
    next_ = gap == 0s ? std::nullopt : Deadline(now + gap);
    if (round > gaps.size()) return plan.refresh_repeat;
    return round == 0 || delay ? repeat : 1;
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
  bool is_for_rival_ = false;
  Deadline next_;
  Deadline last_;
};

}  // namespace vx::vrrp
