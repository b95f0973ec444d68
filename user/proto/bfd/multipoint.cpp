#include "proto/bfd/multipoint.h"

#include <algorithm>

namespace vx::bfd {

Head::Head(uint32_t discriminator, const Timing& timing, TimePoint now)
    : discriminator_(discriminator),
      timing_(timing),
      interval_(timing.interval),
      state_ends_(now + timing.detection_time()) {}

Head::Head(const SessionConfig& config, TimePoint now)
    : discriminator_(config.packet.my_discriminator),
      timing_{config.packet.desired_min_tx, config.packet.detect_mult},
      interval_(config.tx_interval),
      state_(State::up) {
  if (config.packet.poll) poll_ends_ = now + std::max(time_to_be_heard(), kShortestAdminDown);
}

// Section 5.10: a longer interval is first announced to the tails at the old rate, with the Poll
// bit set.
void Head::set_timing(const Timing& timing, TimePoint now) {
  if (timing.interval != timing_.interval) {
    poll_ends_ = now + std::max(time_to_be_heard(), kShortestAdminDown);
    interval_ = std::min(interval_, timing.interval);
  }
  timing_ = timing;
}

void Head::disable(TimePoint now) {
  if (state_ == State::admin_down) return;
  state_ = State::admin_down;
  state_ends_ = now + std::max(time_to_be_heard(), kShortestAdminDown);
}

void Head::expire(TimePoint now) {
  if (is_due(state_ends_, now)) {
    state_ends_.reset();
    if (state_ == State::down) state_ = State::up;
  }
  if (is_due(poll_ends_, now)) {
    poll_ends_.reset();
    interval_ = timing_.interval;
  }
}

// Section 5.13.3.
SessionConfig Head::config() const {
  const bool disabled = state_ == State::admin_down;
  return {.kind = Kind::head,
          .packet = {.diagnostic = disabled ? Diagnostic::admin_down : Diagnostic::none,
                     .state = state_,
                     .poll = poll_ends_.has_value(),
                     .demand = true,
                     .multipoint = true,
                     .detect_mult = timing_.multiplier,
                     .my_discriminator = discriminator_,
                     .desired_min_tx = timing_.interval},
          .tx_interval = interval_};
}

// Section 5.5.
Event Tail::observe(const Observation& seen) {
  remote_ = seen.heard;
  const bool said_up = seen.heard && seen.heard->state == State::up;
  const bool was_up = state_ == State::up;
  state_ = said_up && !seen.silent_since ? State::up : State::down;
  if (state_ == State::up) return was_up ? Event::none : Event::up;
  // If no packet is on record, the kernel's entry for the session was lost. That says nothing about
  // the head.
  if (!was_up || !seen.heard) return Event::none;
  return said_up ? Event::timeout : Event::neighbor_down;
}

Timing Tail::timing() const {
  return remote_ ? Timing{remote_->desired_min_tx, remote_->detect_mult} : Timing{};
}

}  // namespace vx::bfd
