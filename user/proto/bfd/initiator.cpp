#include "proto/bfd/initiator.h"

#include <algorithm>

namespace vx::bfd {

// RFC 7880 figure 4.
Event Initiator::observe(const Observation& seen, TimePoint now) {
  if (seen.heard) remote_min_rx_ = seen.heard->required_min_rx;
  const bool said_up = seen.heard && seen.heard->state == State::up;
  const bool was_up = state_ == State::up;
  const bool is_up = said_up && !seen.silent_since;
  state_ = is_up ? State::up : State::down;
  fast_ = said_up && (!seen.silent_since || now < *seen.silent_since + kRecoveryWindow);

  if (is_up) {
    diagnostic_ = Diagnostic::none;
    return was_up ? Event::none : Event::up;
  }
  // If no reply is on record, the kernel's entry for the session was lost. That says nothing about
  // the peer.
  if (!was_up || !seen.heard) return Event::none;
  diagnostic_ = said_up ? Diagnostic::detection_time_expired : Diagnostic::neighbor_down;
  return said_up ? Event::timeout : Event::neighbor_down;
}

Timing Initiator::timing() const {
  return {std::max(wanted_.interval, remote_min_rx_), wanted_.multiplier};
}

// RFC 7880 section 7.3.2.
SessionConfig Initiator::config() const {
  const Timing up = timing();
  const Duration interval = fast_ ? up.interval : std::max(up.interval, kSlowInterval);
  return {.kind = Kind::initiator,
          .packet = {.diagnostic = diagnostic_,
                     .state = state_,
                     .demand = true,
                     .detect_mult = up.multiplier,
                     .my_discriminator = my_discriminator_,
                     .your_discriminator = your_discriminator_,
                     .desired_min_tx = interval},
          .tx_interval = interval};
}

}  // namespace vx::bfd
