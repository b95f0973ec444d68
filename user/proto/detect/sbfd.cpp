#include "proto/detect/sbfd.h"

#include <fmt/format.h>

namespace vx::detect {

void Sbfd::serve(TimePoint lease_end, bool leaving) {
  // A leaving Active's reflector answers AdminDown, which informs any Backup that missed the
  // priority 0 advert.
  reflector_ = pool_.serve(&listener, {lease_end, settings.bfd_interval, leaving});
  stop_watching();
  active_.reset();
}

void Sbfd::stand_by() {
  pool_.stop_serving(&listener);
  reflector_.reset();
  stop_watching();
  active_.reset();
}

void Sbfd::follow(const Address& active, const vrrp::Advert& advert, TimePoint now) {
  if (active_ != active) {
    stop_watching();
    active_ = active;
    following_since_ = now;
  }
  if (!advert.discriminator) {
    // A type 1 advert is sent with each type 2. So a type 1 means that the reflector is gone only
    // once the type 2 adverts have stopped.
    if (now >= offer_ends_) stop_watching();
    return;
  }
  offer_ends_ = now + 3 * advert.interval;
  const SbfdPool::Target target{active, *advert.discriminator};
  if (target_ != target) {
    stop_watching();
    pool_.watch(&listener, target, wanted_timing(), settings.strict);
    target_ = target;
    following_since_ = now;
  }

  const bool is_up = watch_interval().has_value();
  if (was_up_ && !is_up) {
    listener.inconsistent(
        fmt::format("{} still advertises as Active, but its S-BFD session went Down",
                    to_string(active)),
        now);
  }
  was_up_ = is_up;
}

void Sbfd::reconfigure() {
  if (target_) pool_.watch(&listener, *target_, wanted_timing(), settings.strict);
}

std::optional<uint32_t> Sbfd::followed_discriminator() const {
  return target_ ? std::optional(target_->discriminator) : std::nullopt;
}

void Sbfd::stop_watching() {
  if (target_) pool_.stop_watching(&listener, *target_);
  target_.reset();
  was_up_ = false;
}

std::optional<Duration> Sbfd::watch_interval() const {
  if (!target_) return std::nullopt;
  const bfd::Initiator& session = pool_.initiator(*target_);
  return session.state() == bfd::State::up ? std::optional(session.timing().interval)
                                           : std::nullopt;
}

std::optional<uint32_t> Sbfd::deciding_session() const {
  if (!target_ || !watch_interval() || !pool_.is_sole_prober(*target_)) return std::nullopt;
  return pool_.initiator(*target_).my_discriminator();
}

std::vector<SessionReport> Sbfd::sessions() const {
  if (!target_) return {};
  const bfd::Initiator& session = pool_.initiator(*target_);
  const bfd::SessionConfig config = session.config();
  return {{.role = "initiator",
           .peer = target_->peer,
           .state = session.state(),
           .protects = session.state() == bfd::State::up,
           .timing = session.timing(),
           .sent = config.packet,
           .tx_interval = config.tx_interval,
           .id = session.my_discriminator()}};
}

std::optional<std::string> Sbfd::warning(TimePoint now) const {
  if (!active_ || watch_interval() || now < following_since_ + kTimeToComeUp) return std::nullopt;
  const std::string peer = to_string(*active_);
  if (!target_) return peer + " does not offer S-BFD, so failover waits for VRRP's own timers";
  return fmt::format(
      "S-BFD to {} is down, so failover waits for VRRP's own timers; check that UDP port {} passes "
      "both ways, and the Active's sbfd_allow",
      peer, bfd::kSbfdPort);
}

}  // namespace vx::detect
