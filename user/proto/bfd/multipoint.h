// The MultipointHead and MultipointTail state machines (RFC 8562 section 5).
#pragma once

#include "proto/bfd/session.h"

namespace vx::bfd {

class Head {
 public:
  /// Starts Down for a detection time, which resets any tail of an earlier head (section 5.9).
  Head(uint32_t discriminator, const Timing& timing, TimePoint now);
  /// Continues a session that was Up in the previous daemon.
  Head(const SessionConfig& config, TimePoint now);

  void set_timing(const Timing& timing, TimePoint now);
  /// Sends AdminDown for one detection time, and then finishes.
  void disable(TimePoint now);
  void expire(TimePoint now);
  Deadline deadline() const { return earliest(state_ends_, poll_ends_); }
  bool is_finished() const { return state_ == State::admin_down && !state_ends_; }

  SessionConfig config() const;
  State state() const { return state_; }
  const Timing& timing() const { return timing_; }

 private:
  /// The detection time, at the rate really in use.
  Duration time_to_be_heard() const { return interval_ * timing_.multiplier; }

  uint32_t discriminator_;
  Timing timing_;
  /// The interval in use. After an increase it keeps the old value until the Poll ends.
  Duration interval_;
  State state_ = State::down;
  Deadline state_ends_;
  Deadline poll_ends_;
};

class Tail {
 public:
  explicit Tail(uint32_t head_discriminator) : head_discriminator_(head_discriminator) {}

  Event observe(const Observation& seen);

  SessionConfig config() const {
    return {.kind = Kind::tail, .packet = {.your_discriminator = head_discriminator_}};
  }
  State state() const { return state_; }
  /// The head's latest packet.
  const std::optional<Packet>& remote() const { return remote_; }
  /// The head's timing (section 5.11), or zero until the head is heard.
  Timing timing() const;

 private:
  uint32_t head_discriminator_;
  State state_ = State::down;
  std::optional<Packet> remote_;
};

}  // namespace vx::bfd
