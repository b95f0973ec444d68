#include "detect/p2p_pool.h"

#include <utility>

namespace vx::detect {

void P2pPool::join(Member member, const Address& peer, const Wish& wish) {
  auto found = sessions_.find(peer);
  if (found == sessions_.end()) {
    const auto legacy = datapath_.inherit(bfd::Kind::single_hop, peer, 0);
    const uint32_t id = legacy ? legacy->id : datapath_.allocate();
    const auto machine = legacy ? bfd::SingleHop(legacy->orders, legacy->seen, legacy->read_at)
                                : bfd::SingleHop(id, wish.timing);
    found = sessions_.emplace(peer, Session{id, machine}).first;
    peers_[id] = peer;
  }
  found->second.members[member] = wish;
  datapath_.settle_soon();
}

void P2pPool::leave(Member member, const Address& peer) {
  sessions_.at(peer).members.erase(member);
  datapath_.settle_soon();
}

Deadline P2pPool::settle(TimePoint now) {
  // A configured Backup may trust a session that its own Active has not joined. So every session
  // that vouches at all does so for the longest lease.
  TimePoint last_lease_end = TimePoint::min();
  for (const auto& [peer, session] : sessions_) {
    for (const auto& [member, wish] : session.members)
      last_lease_end = std::max(last_lease_end, wish.lease_end.value_or(TimePoint::min()));
  }
  Deadline next;
  for (auto entry = sessions_.begin(); entry != sessions_.end();) {
    auto& [peer, session] = *entry;
    session.machine.expire(now);
    follow_wishes(session, last_lease_end, now);
    if (session.machine.is_finished()) {
      datapath_.remove(session.id);
      peers_.erase(session.id);
      entry = sessions_.erase(entry);
      continue;
    }
    publish(peer, session);
    next = earliest(next, session.machine.deadline());
    ++entry;
  }
  return next;
}

void P2pPool::follow_wishes(Session& session, TimePoint lease_end, TimePoint now) {
  const bool vouches = std::ranges::any_of(
      session.members, [](const auto& entry) { return entry.second.lease_end.has_value(); });
  session.lease_end = vouches ? lease_end : TimePoint::max();
  session.machine.set_relied_on(vouches);
  if (session.members.empty()) {
    session.machine.disable(now);
  } else {
    session.machine.enable();
    session.machine.set_timing(fastest(session.members));
  }
}

void P2pPool::publish(const Address& peer, Session& session) {
  bfd::Orders orders = session.machine.orders();
  orders.lease_end = session.lease_end;
  if (std::exchange(session.published, orders) != orders) datapath_.run(session.id, peer, orders);
}

// A Backup acts only on its own timeout. Any other way down is the Active's doing, so it lives.
void P2pPool::observe(uint32_t id, const bfd::Observation& seen, TimePoint now) {
  const auto found = peers_.find(id);
  if (found == peers_.end()) return;
  const Address& peer = found->second;
  Session& session = sessions_.at(peer);
  const bfd::Timing timing = session.machine.receive_timing();
  const bfd::Event event = session.machine.observe(seen, now);
  publish(peer, session);
  if (event == bfd::Event::none) return;

  datapath_.settle_soon();
  for (const auto& [member, wish] : session.members) {
    if (wish.lease_end || wish.monitors) {
      member->backup_changed(peer, event == bfd::Event::up, now);
    } else if (event == bfd::Event::up) {
      member->active_recovered(peer);
    } else if (event == bfd::Event::timeout) {
      vrrp::Loss loss = silence_of(peer, "BFD packet", timing, seen, now);
      loss.immediate = wish.immediate;
      // The Active times out during our pause too, and says so only for its farewell. After a
      // shorter pause we would have heard that.
      if (seen.paused_for >= timing.detection_time() + bfd::kShortestFarewell)
        member->deafened(now);
      member->active_lost(loss);
    }
  }
}

void P2pPool::report_tampering(uint32_t id, TimePoint now) const {
  if (const auto found = peers_.find(id); found != peers_.end()) {
    report_repair(sessions_.at(found->second).members, "session", now);
  }
}

}  // namespace vx::detect
