// How close a session has come to timing out, as the kernel has measured it.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "proto/bfd/session.h"

namespace vx::bfd {

struct Margin {
  std::optional<Duration> round_trip;
  Duration longest_silence{};
  uint64_t near_misses = 0;  // Silences of an interval and a half or more that ended in time.
  /// Each upper bound, in intervals, with the number of gaps between packets that were no longer.
  std::vector<std::pair<double, uint64_t>> gaps_up_to;
  uint64_t gap_count = 0;
  double gap_sum = 0;  // In intervals.

  /// Timers that would have left the longest silence a third of the detection time to spare. The
  /// interval stays as it is, unless the multiplier would then be too large.
  Timing safe_timing(Duration interval) const {
    constexpr int64_t kLargestMultiplier = 255;
    const Duration needed = longest_silence * 3 / 2;
    interval = std::max<Duration>(
        {interval, 1us, std::chrono::ceil<std::chrono::microseconds>(needed / kLargestMultiplier)});
    const int64_t multiplier = (needed + interval - 1ns) / interval;
    return {interval, static_cast<uint8_t>(std::clamp<int64_t>(multiplier, 3, kLargestMultiplier))};
  }
};

}  // namespace vx::bfd
