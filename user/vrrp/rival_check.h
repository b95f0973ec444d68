// Finds out whether a second Active lasts. One announcement from another host proves little: it may
// have been sent just before that host heard this one. So the Active advertises, waits, and then
// asks for its own address by ARP or ND. Only an answer to that means two owners.
#pragma once

#include "base/time.h"

namespace vx::vrrp {

class RivalCheck {
 public:
  static constexpr Duration kTimeToYield = 500ms;

  /// A question that is planned already keeps its time.
  void ask_at(TimePoint at) { next_ = next_.value_or(at); }
  void postpone(TimePoint until) { next_ = until; }
  void asked(TimePoint now) {
    next_.reset();
    asked_at_ = now;
  }
  void stop() { next_ = asked_at_ = std::nullopt; }

  /// Whether another host's claim to the address, made at `at`, came in answer to the question.
  bool is_confirmed_by(TimePoint at) const {
    return asked_at_ && at >= *asked_at_ && at < *asked_at_ + kAnswerWindow;
  }
  Deadline deadline() const { return next_; }

 private:
  // Claims are read once a second, and a later one replaces the answer.
  static constexpr Duration kAnswerWindow = 1500ms;

  Deadline next_;
  Deadline asked_at_;
};

}  // namespace vx::vrrp
