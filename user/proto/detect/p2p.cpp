#include "proto/detect/p2p.h"

#include <fmt/format.h>

#include <functional>

namespace vx::detect {

P2p::P2p(const vrrp::Settings& with, const Address& own, P2pPool& pool, Listener& telling,
         vrrp::AdvertSchedule& advert_schedule)
    : Policy(with, telling, advert_schedule), own_(own), pool_(pool) {
  read_table();
}

void P2p::read_table() {
  configured_ = settings.p2p_peers;
  std::erase_if(configured_, [&](const vrrp::Candidate& peer) { return peer.address == own_; });
  std::ranges::sort(configured_, vrrp::outranks);
}

// Nothing is selected here, because the router calls `review` next.
void P2p::reconfigure() {
  read_table();
  if (!settings.p2p_peers.empty()) best_heard_.reset();
}

void P2p::serve(TimePoint lease_end, bool /*leaving*/) {
  lease_end_ = lease_end;
  active_.reset();
  select();
}

void P2p::stand_by() {
  lease_end_.reset();
  active_.reset();
  select();
}

void P2p::follow(const Address& active, const vrrp::Advert& /*advert*/, TimePoint /*now*/) {
  active_ = active;  // The router calls `review` next, which selects.
}

void P2p::resigned(const Address& router) {
  if (active_ == router) stand_by();  // Step 505.
}

void P2p::review(const vrrp::PeerTable& peers, TimePoint now) {
  if (settings.p2p_peers.empty()) best_heard_ = peers.best_backup();
  select();
  if (std::ranges::any_of(joined_, std::bind_front(&P2p::is_up, this))) {
    down_since_.reset();
  } else if (!down_since_) {
    down_since_ = now;
  }
}

// Section 3.5.
std::optional<Address> P2p::critical_backup() const {
  std::optional<vrrp::Candidate> best = best_heard_;
  for (const vrrp::Candidate& peer : configured_) {
    if (is_up(peer.address) && lease_end_) return peer.address;
    if (!best && peer.address != active_) best = peer;
  }
  const vrrp::Candidate self{own_, settings.priority};
  if (!lease_end_ && (!best || outranks(self, *best) || (!configured_.empty() && watch_interval())))
    return own_;
  return best ? std::optional(best->address) : std::nullopt;
}

// A configured peer table does not say which peers are alive. So every Backup offers a session to
// the Active, and the Active tries the Backups from best to worst, stopping at the first whose
// session is Up.
std::set<Address> P2p::wanted_peers() const {
  std::set<Address> wanted;
  if (active_ && (!configured_.empty() || critical_backup() == own_)) wanted.insert(*active_);
  if (!lease_end_) return wanted;
  if (best_heard_) wanted.insert(best_heard_->address);
  for (const vrrp::Candidate& peer : configured_) {
    wanted.insert(peer.address);
    if (is_up(peer.address)) break;
  }
  return wanted;
}

void P2p::select() {
  const std::set<Address> wanted = wanted_peers();
  if (wanted != joined_) down_since_.reset();
  for (const Address& peer : joined_) {
    if (!wanted.contains(peer)) pool_.leave(&listener, peer);
  }
  // A configured Backup that outranks this router may also have a session with the Active, on
  // behalf of another virtual router. This router may skip the skew only if there is no such
  // Backup.
  is_immediate_ = std::ranges::none_of(configured_, [&](const vrrp::Candidate& peer) {
    return peer.address != active_ && outranks(peer, {own_, settings.priority});
  });
  for (const Address& peer : wanted)
    pool_.join(&listener, peer,
               {wanted_timing(), lease_end_, is_immediate_, false, settings.strict});
  joined_ = wanted;
}

bool P2p::is_up(const Address& peer) const {
  return joined_.contains(peer) && pool_.session(peer).state() == bfd::State::up;
}

std::optional<Duration> P2p::watch_interval() const {
  if (!active_ || !is_up(*active_)) return std::nullopt;
  return pool_.session(*active_).receive_timing().interval;
}

std::optional<uint32_t> P2p::deciding_session() const {
  if (!active_ || !is_up(*active_) || !is_immediate_) return std::nullopt;
  return pool_.id_of(*active_);
}

std::optional<std::string> P2p::warning(TimePoint now) const {
  // The two ends agree on the Critical Backup only once every Backup has been heard.
  if (!down_since_ || now < *down_since_ + settings.backup_advert_interval + kTimeToComeUp)
    return std::nullopt;
  const auto critical = critical_backup();
  const auto peer = lease_end_ ? critical : active_;
  if (!peer || is_up(*peer) || (!lease_end_ && critical != own_)) return std::nullopt;
  return fmt::format(
      R"(BFD to {} is down, so failover waits for VRRP's own timers; it needs detect = "p2p" or a )"
      "BFD daemon that knows this host, and UDP port {} must pass both ways",
      to_string(*peer), bfd::kPort);
}

std::vector<SessionReport> P2p::sessions() const {
  std::vector<SessionReport> reports;
  for (const Address& peer : joined_) {
    const bfd::SingleHop& session = pool_.session(peer);
    reports.push_back({.role = "single-hop",
                       .peer = peer,
                       .state = session.state(),
                       .protects = session.is_watching(),
                       .timing = session.receive_timing(),
                       .sent = session.config().packet,
                       .heard = session.remote(),
                       .tx_interval = session.transmit_interval(),
                       .id = pool_.id_of(peer)});
  }
  return reports;
}

}  // namespace vx::detect
