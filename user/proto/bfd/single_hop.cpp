#include "proto/bfd/single_hop.h"

#include <algorithm>
#include <utility>

namespace vx::bfd {

SingleHop::SingleHop(uint32_t discriminator, const Timing& timing)
    : discriminator_(discriminator), wanted_(timing) {
  negotiate();
}

SingleHop::SingleHop(const SessionConfig& config, const Observation& seen, TimePoint now)
    : discriminator_(config.packet.my_discriminator),
      wanted_{config.packet.required_min_rx, config.packet.detect_mult},
      relied_on_(config.lease_end != TimePoint::max()),
      state_(config.packet.state),
      diagnostic_(config.packet.diagnostic),
      finals_(seen.finals),
      advertised_{config.packet.desired_min_tx, config.packet.required_min_rx},
      in_force_{config.tx_interval, config.rx_interval},
      poll_(config.packet.poll ? Poll::awaiting_final : Poll::none) {
  observe(seen, now);
}

void SingleHop::set_timing(const Timing& timing) {
  wanted_ = timing;
  negotiate();
}

Event SingleHop::observe(const Observation& seen, TimePoint now) {
  const bool was_up = state_ == State::up;
  const bool was_both_up = both_up();
  const bool final_seen = std::exchange(finals_, seen.finals) < seen.finals;
  if (std::exchange(received_, seen.received) != seen.received && seen.heard) {
    peer_interval_ = seen.peer_interval;
    receive(*seen.heard, final_seen);
  }
  // Silence means a failure only if the peer's last packet said Up. Otherwise the peer may simply
  // have given up the session, and the slow packets that say so may have been lost.
  const bool failed = seen.silent_since && both_up();
  if (seen.silent_since && remote_) time_out(now);
  negotiate();

  if (failed) return Event::timeout;
  if (was_up && state_ != State::up) return Event::neighbor_down;
  return both_up() && !was_both_up ? Event::up : Event::none;
}

// The part of section 6.8.6 that follows the checks made in the kernel.
void SingleHop::receive(const Packet& packet, bool final_seen) {
  remote_ = packet;
  if (poll_ == Poll::awaiting_final && final_seen) {
    in_force_ = advertised_;
    poll_ = Poll::awaiting_plain_packet;
  }
  // Section 6.8.3, choice 3: a late Final must not end the next Poll Sequence.
  if (poll_ == Poll::awaiting_plain_packet && !packet.final) poll_ = Poll::none;

  const State said = packet.state;
  if (state_ == State::admin_down) return;
  if (said == State::admin_down || (said == State::down && state_ == State::up)) {
    if (state_ != State::down) enter(State::down, Diagnostic::neighbor_down);
  } else if (state_ == State::down && said == State::down) {
    enter(State::init, diagnostic_);
  } else if (state_ == State::down ? said == State::init : said != State::down) {
    enter(State::up, Diagnostic::none);
  }
}

// Sections 6.8.4 and 6.8.18.
void SingleHop::time_out(TimePoint now) {
  if (state_ == State::up && relied_on_) hold_old_rate(now);
  remote_.reset();
  if (state_ == State::init || state_ == State::up) {
    enter(State::down, Diagnostic::detection_time_expired);
  }
}

// A peer that still hears us expects packets at the old rate until it learns of our new state. If
// we slowed down at once and the first packet were lost, the peer would take us for dead. So the
// old rate is kept for the peer's detection time.
void SingleHop::hold_old_rate(TimePoint now) {
  old_rate_interval_ = transmit_interval();
  old_rate_until_ = now + std::max(old_rate_interval_ * wanted_.multiplier, kShortestAdminDown);
}

void SingleHop::disable(TimePoint now) {
  if (state_ == State::admin_down) return;
  if (state_ != State::down) {
    hold_old_rate(now);
  } else if (!old_rate_until_ && received_ != 0) {
    old_rate_interval_ = in_force_.tx;
    old_rate_until_ = now + kShortestAdminDown;
  }
  enter(State::admin_down, Diagnostic::admin_down);
  negotiate();
}

void SingleHop::enable() {
  if (state_ == State::admin_down) enter(State::down, diagnostic_);
}

void SingleHop::expire(TimePoint now) {
  if (is_due(old_rate_until_, now)) old_rate_until_.reset();
}

void SingleHop::enter(State state, Diagnostic diagnostic) {
  state_ = state;
  diagnostic_ = diagnostic;
  if (state == State::up) old_rate_until_.reset();
}

// Section 6.8.3. Until the Final comes, whichever of the old and new values is safer applies.
void SingleHop::negotiate() {
  if (state_ != State::up) {
    advertised_ = in_force_ = {std::max(wanted_.interval, idle_interval_), wanted_.interval};
    poll_ = Poll::none;
    return;
  }
  const Intervals target{wanted_.interval, wanted_.interval};
  if (poll_ != Poll::none || advertised_ == target) return;
  advertised_ = target;
  in_force_ = {std::min(in_force_.tx, target.tx), std::max(in_force_.rx, target.rx)};
  poll_ = Poll::awaiting_final;
}

// Section 6.8.7.
SessionConfig SingleHop::config() const {
  return {
      .kind = Kind::single_hop,
      .packet = {.diagnostic = diagnostic_,
                 .state = state_,
                 .poll = poll_ == Poll::awaiting_final,
                 .detect_mult = wanted_.multiplier,
                 .my_discriminator = discriminator_,
                 .your_discriminator = remote_ ? remote_->my_discriminator : 0,
                 .desired_min_tx = advertised_.tx,
                 .required_min_rx = advertised_.rx},
      .tx_interval = old_rate_until_ ? std::min(old_rate_interval_, in_force_.tx) : in_force_.tx,
      .rx_interval = in_force_.rx};
}

bool SingleHop::is_watching() const {
  return remote_ && both_up() && peer_interval_ <= std::max(remote_->desired_min_tx, in_force_.rx);
}

Timing SingleHop::receive_timing() const {
  if (!remote_) return wanted_;
  return {std::max(in_force_.rx, peer_interval_), remote_->detect_mult};
}

Duration SingleHop::transmit_interval() const {
  return std::max(in_force_.tx, remote_ ? remote_->required_min_rx : Duration{});
}

}  // namespace vx::bfd
