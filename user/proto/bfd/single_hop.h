// The state machine of a single-hop session in asynchronous mode (RFC 5880 section 6.8). The kernel
// sends and times the packets and answers Polls. This class decides what the packets mean and what
// to send.
#pragma once

#include "proto/bfd/session.h"

namespace vx::bfd {

class SingleHop {
 public:
  /// The interval while not Up (section 6.8.3). Jitter takes up to a quarter off, which still
  /// leaves a second between packets.
  static constexpr Duration kSlowInterval = 1340ms;

  SingleHop(uint32_t discriminator, const Timing& timing);
  /// Continues a session of the previous daemon. Changes that happened between the two daemons are
  /// not reported as events.
  SingleHop(const SessionConfig& config, const Observation& seen, TimePoint now);

  void set_timing(const Timing& timing);
  /// Replaces kSlowInterval, from the next `set_timing` on.
  void set_idle_interval(Duration interval) { idle_interval_ = interval; }
  /// Says whether the peer would fail over if it mistook a drop in our sending rate for silence.
  void set_relied_on(bool relied_on) { relied_on_ = relied_on; }
  Event observe(const Observation& seen, TimePoint now);
  /// Section 6.8.16.
  void disable(TimePoint now);
  void enable();
  void expire(TimePoint now);
  Deadline deadline() const { return old_rate_until_; }
  /// Whether the session is disabled and has sent AdminDown for long enough.
  bool is_finished() const { return state_ == State::admin_down && !old_rate_until_; }

  SessionConfig config() const;
  State state() const { return state_; }
  /// The peer's latest packet, until a detection time has passed.
  const std::optional<Packet>& remote() const { return remote_; }
  /// Whether both ends are Up, and the interval that the peer asked for is in force.
  bool is_watching() const;
  /// The interval and multiplier from which the detection time is calculated (section 6.8.4).
  Timing receive_timing() const;
  Duration transmit_interval() const;

 private:
  struct Intervals {
    Duration tx{};
    Duration rx{};
    bool operator==(const Intervals&) const = default;
  };
  enum class Poll : uint8_t { none, awaiting_final, awaiting_plain_packet };

  bool both_up() const { return state_ == State::up && remote_ && remote_->state == State::up; }
  void receive(const Packet& packet, bool final_seen);
  void time_out(TimePoint now);
  void hold_old_rate(TimePoint now);
  void enter(State state, Diagnostic diagnostic);
  void negotiate();

  uint32_t discriminator_;
  Timing wanted_;
  Duration idle_interval_ = kSlowInterval;
  bool relied_on_ = false;
  State state_ = State::down;
  Diagnostic diagnostic_ = Diagnostic::none;
  std::optional<Packet> remote_;
  Duration peer_interval_{};
  uint64_t received_ = 0;
  uint64_t finals_ = 0;

  Intervals advertised_;
  Intervals in_force_;  // Differ from those advertised only during a Poll Sequence.
  Poll poll_ = Poll::none;
  Deadline old_rate_until_;
  Duration old_rate_interval_{};
};

}  // namespace vx::bfd
