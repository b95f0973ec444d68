// A router's latest transitions.
#pragma once

#include <optional>
#include <vector>

#include "proto/vrrp/transition.h"
#include "sys/clock.h"

namespace vx {

struct TransitionRecord {
  vrrp::Transition transition;
  WallTime time;
  std::optional<WallTime> detected_at;
  /// The time from the verdict on the Active until the announcement.
  std::optional<Duration> takeover;
};

class History {
 public:
  static constexpr size_t kLength = 10;

  /// Records a transition that has just happened.
  const TransitionRecord& add(const vrrp::Transition& transition, const Clock& clock) {
    const vrrp::Cause& cause = transition.cause;
    TransitionRecord record{transition, clock.wall_time()};
    if (cause.detected_at) record.detected_at = clock.to_wall_time(*cause.detected_at);
    if (const Deadline verdict = earliest(cause.detected_at, cause.due_at))
      record.takeover = clock.now() - *verdict;
    return restore(std::move(record));
  }

  const TransitionRecord& restore(TransitionRecord record) {
    if (records_.size() == kLength) records_.erase(records_.begin());
    /// Grow by one, because doubling would waste megabytes when there are many routers.
    records_.reserve(records_.size() + 1);
    return records_.emplace_back(std::move(record));
  }

  /// Oldest first.
  const std::vector<TransitionRecord>& records() const { return records_; }
  const TransitionRecord* last() const { return records_.empty() ? nullptr : &records_.back(); }

 private:
  std::vector<TransitionRecord> records_;
};

}  // namespace vx
