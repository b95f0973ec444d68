// Decides when a router asks for copies of its peer's adverts in peer messages, and when it sends
// copies of its own. With them the election goes on as usual while IP protocol 112 is blocked.
#pragma once

#include <algorithm>
#include <utility>

#include "proto/base/address.h"
#include "proto/base/time.h"

namespace vx::vrrp {

class AdvertRelay {
 public:
  /// An advert has arrived in the usual way.
  void heard_directly(const Address& sender, Duration interval, TimePoint now) {
    direct_sender_ = sender;
    direct_at_ = now;
    first_copy_at_.reset();
    copies_until_ = std::min(copies_until_, now + kCopiesForARequest * interval);
  }

  /// Whether a copy from `sender` is of an advert that has just arrived in the usual way.
  bool is_duplicate(const Address& sender, TimePoint now) const {
    return sender == direct_sender_ && now < direct_at_ + kSameAdvert;
  }

  /// The sender of a copy may not hear this router either, so it gets copies in return.
  void heard_copy(Duration interval, TimePoint now) {
    if (now > last_copy_at_ + kCopiesForARequest * interval) first_copy_at_.reset();
    first_copy_at_ = first_copy_at_.value_or(now);
    last_copy_at_ = now;
    if (now >= *first_copy_at_ + interval * 7 / 4) blocked_until_ = now + 2 * interval;
    send_copies(interval, is_blocked(now), now);
  }

  /// Once adverts are known to be blocked, copies go on for long after the last request. A peer
  /// that comes back from a cut then hears them at once.
  void send_copies(Duration interval, bool is_known_blocked, TimePoint now) {
    copies_until_ = std::max(copies_until_, now + kCopiesForARequest * interval);
    if (is_known_blocked) copies_until_ = std::max(copies_until_, now + kCopiesOnceBlocked);
  }

  /// Another advert is expected within `interval`. A copy does not put off the next request,
  /// because copies stop when the requests do.
  void expect(Duration interval, TimePoint now) {
    interval_ = interval;
    requests_ = 0;
    if (!std::exchange(expected_, true)) request_at_ = now + interval * 3 / 2;
  }
  void expect_nothing() { expected_ = false; }

  /// Call this after sending a request that was due. Returns how many have gone unanswered.
  int requested(TimePoint now) {
    request_at_ = now + interval_;
    return ++requests_;
  }

  Deadline deadline() const { return expected_ ? Deadline(request_at_) : std::nullopt; }
  bool sends_copies(TimePoint now) const { return now < copies_until_; }
  /// For two intervals only copies have come.
  bool is_blocked(TimePoint now) const { return first_copy_at_ && now < blocked_until_; }

 private:
  static constexpr int kCopiesForARequest = 4;
  static constexpr Duration kCopiesOnceBlocked = 10min;
  static constexpr Duration kSameAdvert = 5ms;

  Address direct_sender_;
  TimePoint direct_at_;
  Deadline first_copy_at_;
  TimePoint last_copy_at_;
  TimePoint blocked_until_;
  TimePoint copies_until_;
  bool expected_ = false;
  Duration interval_{};
  TimePoint request_at_;
  int requests_ = 0;
};

}  // namespace vx::vrrp
