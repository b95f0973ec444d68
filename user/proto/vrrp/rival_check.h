// Finds out whether a second Active persists. One announcement from another host proves little,
// because that host may have sent it just before it heard our advert. So the Active advertises,
// waits, and then asks for its own address by ARP or ND. Only an answer to that query means that
// there are two owners.
#pragma once

#include "proto/base/time.h"

namespace vx::vrrp {

class RivalCheck {
 public:
  static constexpr Duration kTimeToYield = 500ms;

  /// A query that is already planned keeps its time.
  void ask_at(TimePoint at) { next_ = next_.value_or(at); }
  void postpone(TimePoint until) { next_ = until; }
  void asked(TimePoint now) {
    next_.reset();
    asked_at_ = now;
  }
  void stop() { next_ = asked_at_ = std::nullopt; }

  /// Whether another host's claim to the address, made at `at`, was an answer to the query.
  bool is_confirmed_by(TimePoint at) const {
    return asked_at_ && at >= *asked_at_ && at < *asked_at_ + kAnswerWindow;
  }
  Deadline deadline() const { return next_; }

 private:
  // Claims are read only once a second, and a later claim overwrites the answer, so the window must
  // be longer than that.
  static constexpr Duration kAnswerWindow = 1500ms;

  Deadline next_;
  Deadline asked_at_;
};

}  // namespace vx::vrrp
