#include "proto/ra/schedule.h"

#include <algorithm>
#include <utility>

namespace vx::ra {
namespace {

// Section 10.
constexpr Duration kMaxInitialInterval = 16s;
constexpr int kMaxInitialAdvertisements = 3;
constexpr Duration kMinDelayBetween = 3s;
constexpr Duration kMaxDelay = 500ms;

}  // namespace

void Schedule::start(TimePoint now) {
  if (to_all_at_) return;
  to_all_at_ = std::max(now, quiet_until_);
  sent_ = 0;
}

void Schedule::stop() {
  to_all_at_.reset();
  answering_all_ = false;
  waiting_.clear();
}

void Schedule::solicited(const Solicitation& asker, TimePoint now) {
  if (!to_all_at_) return;
  if (std::ranges::any_of(waiting_, [&](const auto& entry) { return entry.second == asker; }))
    return;
  const Duration delay = between(0s, kMaxDelay);
  if (asker.mac && waiting_.size() < kMostWaiting) {
    waiting_.emplace(now + delay, asker);
    // The delay counts from the first solicitation.
  } else if (!std::exchange(answering_all_, true)) {
    to_all_at_ = earliest(to_all_at_, std::max(now, quiet_until_) + delay);
  }
}

std::vector<Solicitation> Schedule::expire(TimePoint now) {
  std::vector<Solicitation> due;
  while (!waiting_.empty() && waiting_.begin()->first <= now) {
    due.push_back(waiting_.extract(waiting_.begin()).mapped());
  }
  if (!is_due(to_all_at_, now)) return due;
  due.emplace_back();
  Duration gap = between(std::max(longest_ / 3, kMinDelayBetween), longest_);
  sent_ = std::min(sent_ + 1, kMaxInitialAdvertisements);
  if (sent_ < kMaxInitialAdvertisements) gap = std::min(gap, kMaxInitialInterval);
  to_all_at_ = now + gap;
  quiet_until_ = now + kMinDelayBetween;
  answering_all_ = false;
  return due;
}

Deadline Schedule::deadline() const {
  return waiting_.empty() ? to_all_at_ : earliest(to_all_at_, waiting_.begin()->first);
}

Duration Schedule::between(Duration least, Duration most) {
  return Duration(std::uniform_int_distribution(least.count(), most.count())(random_));
}

}  // namespace vx::ra
