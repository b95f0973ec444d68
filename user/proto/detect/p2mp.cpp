#include "proto/detect/p2mp.h"

#include <fmt/format.h>

namespace vx::detect {

void P2mp::serve(TimePoint lease_end, bool leaving) {
  stop_watching();
  serving_ = true;
  if (head_discriminator(own_) == 0) return;
  // An Active that is handing over or has stepped aside stops sending from the virtual MAC, or the
  // switches would move that MAC back from its successor.
  const bool draws_traffic = settings.advertises_from_virtual_mac() && !leaving && !is_quiet_;
  const uint8_t vrid = draws_traffic ? settings.vrid : 0;
  pool_.serve(&listener, {wanted_timing(), lease_end, vrid});
}

void P2mp::stand_by() {
  stop_watching();
  serving_ = false;
  pool_.stop_serving(&listener);
}

void P2mp::follow(const Address& active, const vrrp::Advert& /*advert*/, TimePoint now) {
  if (active_ != active) {
    stop_watching();
    pool_.watch(&listener, active, settings.addresses);
    active_ = active;
    last_up_ = now;
  }
  if (watch_interval()) last_up_ = now;
}

void P2mp::reconfigure() {
  if (active_) pool_.watch(&listener, *active_, settings.addresses);
}

void P2mp::stop_watching() {
  if (active_) pool_.stop_watching(&listener, *active_);
  active_.reset();
}

std::optional<Duration> P2mp::watch_interval() const {
  if (!active_) return std::nullopt;
  const bfd::Tail& tail = pool_.tail(*active_);
  return tail.state() == bfd::State::up ? std::optional(tail.timing().interval) : std::nullopt;
}

std::optional<std::string> P2mp::warning(TimePoint now) const {
  const std::optional<Address> head = serving_ ? own_ : active_;
  if (head && head_discriminator(*head) == 0) {
    return fmt::format(
        "{} cannot head a multipoint BFD session, because its last 32 bits, the discriminator, are "
        "zero; "
        "give that host another link-local address",
        to_string(*head));
  }
  if (!active_ || watch_interval() || now < last_up_ + kTimeToComeUp) return std::nullopt;
  return fmt::format(
      "no multipoint BFD comes from {}, so failover waits for VRRP's own timers; "
      R"(it needs detect = "p2mp", and UDP port {} to {} must pass)",
      to_string(*active_), bfd::kPort, to_string(vrrp::multicast_group(own_.family())));
}

std::vector<SessionReport> P2mp::sessions() const {
  if (active_) {
    const bfd::Tail& tail = pool_.tail(*active_);
    return {{.role = "tail",
             .peer = *active_,
             .state = tail.state(),
             .protects = tail.state() == bfd::State::up,
             .timing = tail.timing(),
             .heard = tail.remote(),
             .id = pool_.id_of_tail(*active_)}};
  }
  const auto& head = pool_.head();
  if (!serving_ || !head) return {};
  const bfd::SessionConfig config = head->config();
  return {{.role = "head",
           .peer = vrrp::multicast_group(own_.family()),
           .state = head->state(),
           .protects = head->state() == bfd::State::up,
           .timing = head->timing(),
           .sent = config.packet,
           .tx_interval = config.tx_interval}};
}

}  // namespace vx::detect
