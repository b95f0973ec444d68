// Decides which call to make to a cloud provider next, and when, so that one address ends up
// attached to the Active. No answer is final: a call may report failure although it worked, and a
// former Active's call may take effect after ours.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "proto/base/time.h"

namespace vx::cloud {

using vx::to_string;

enum class Call : uint8_t { attach, verify, detach };
enum class State : uint8_t { detached, attaching, attached, detaching };

inline constexpr std::array kCalls{Call::attach, Call::verify, Call::detach};

constexpr std::string_view to_string(Call call) {
  return std::array{"attach", "verify", "detach"}.at(static_cast<size_t>(call));
}
constexpr std::string_view to_string(State state) {
  return std::array{"detached", "attaching", "attached", "detaching"}.at(
      static_cast<size_t>(state));
}

class Attachment {
 public:
  static constexpr Duration kFirstRetry = 500ms;
  static constexpr Duration kLongestRetry = 10s;
  static constexpr Duration kFirstRecheck = 1s;
  static constexpr Duration kDetachPatience = 5s;  // A detach is retried for at most this long.

  void set_verify_interval(Duration interval, TimePoint now);
  /// This host has become Active. If it `was_active` in the previous daemon, it verifies before it
  /// attaches.
  void claim(bool was_active, TimePoint now);
  void release(bool detach, TimePoint now);
  /// Another host may have attached the address, or may be about to.
  void doubt(TimePoint now);

  /// When the next call should begin; nothing while one is under way.
  Deadline due() const { return is_calling_ ? std::nullopt : due_; }
  Call begin();
  void finish(bool yes, TimePoint now);

  State state() const { return state_; }
  bool is_claimed() const { return state_ == State::attaching || state_ == State::attached; }
  bool is_idle() const { return !due_ && !is_calling_; }
  /// When it entered its state.
  TimePoint since() const { return since_; }
  /// The time from the election, or from the last loss of the address, until the provider confirmed
  /// this host.
  std::optional<Duration> attach_time() const { return attach_time_; }
  uint64_t losses() const { return losses_; }

 private:
  void enter(State state, TimePoint now);
  void plan(Call call, Deadline at);
  void confirmed(TimePoint now);
  void denied(TimePoint now);
  TimePoint back_off(TimePoint now);
  Duration first_recheck() const { return std::min(kFirstRecheck, verify_interval_); }

  Duration verify_interval_{};
  State state_ = State::detached;
  TimePoint since_;
  Call next_ = Call::verify;
  Deadline due_;
  bool is_calling_ = false;
  bool is_stale_ = false;  // The call under way began before the last `claim` or `release`.
  bool just_attached_ = false;
  bool is_timed_ = false;
  TimePoint last_answer_;
  Duration retry_{};
  Duration recheck_{};
  std::optional<Duration> attach_time_;
  uint64_t losses_ = 0;
};

}  // namespace vx::cloud
