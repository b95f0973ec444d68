#include "proto/detect/p2p_pool.h"

#include <utility>

namespace vx::detect {

void P2pPool::join(Member member, const Address& peer, const ClientRequest& request) {
  auto found = sessions_.find(peer);
  if (found == sessions_.end()) {
    const auto adopted = datapath_.inherit(bfd::Kind::single_hop, peer, 0);
    const uint32_t id = adopted ? adopted->id : datapath_.allocate();
    const auto machine = adopted ? bfd::SingleHop(adopted->config, adopted->seen, adopted->read_at)
                                 : bfd::SingleHop(id, request.timing);
    found = sessions_.emplace(peer, Session{id, machine}).first;
    peers_[id] = peer;
  }
  found->second.members[member] = request;
  datapath_.settle_soon();
}

void P2pPool::leave(Member member, const Address& peer) {
  sessions_.at(peer).members.erase(member);
  datapath_.settle_soon();
}

Deadline P2pPool::settle(TimePoint now) {
  // A configured Backup may rely on a session that the Active joined only for another virtual
  // router. So every session that has any Active member uses the longest lease of all.
  TimePoint last_lease_end = TimePoint::min();
  for (const auto& [peer, session] : sessions_) {
    for (const auto& [member, request] : session.members)
      last_lease_end = std::max(last_lease_end, request.lease_end.value_or(TimePoint::min()));
  }
  Deadline next;
  for (auto entry = sessions_.begin(); entry != sessions_.end();) {
    auto& [peer, session] = *entry;
    session.machine.expire(now);
    apply_requests(session, last_lease_end, now);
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

void P2pPool::apply_requests(Session& session, TimePoint lease_end, TimePoint now) {
  const bool has_active_member = std::ranges::any_of(
      session.members, [](const auto& entry) { return entry.second.lease_end.has_value(); });
  session.lease_end = has_active_member ? lease_end : TimePoint::max();
  session.machine.set_relied_on(has_active_member);
  if (session.members.empty()) {
    session.machine.disable(now);
  } else {
    session.machine.enable();
    Duration idle = Duration::max();
    for (const auto& [member, request] : session.members)
      idle = std::min(idle, request.idle_interval);
    session.machine.set_idle_interval(idle);
    session.machine.set_timing(fastest(session.members));
  }
}

void P2pPool::publish(const Address& peer, Session& session) {
  bfd::SessionConfig config = session.machine.config();
  config.lease_end = session.lease_end;
  config.confirms = may_confirm(session.members);
  // A session that is ending keeps its keys, so that the peer accepts its AdminDown.
  if (!session.members.empty()) {
    session.is_for_checks = std::ranges::all_of(
        session.members, [](const auto& entry) { return entry.second.monitors; });
  }
  config.is_for_checks = session.is_for_checks;
  if (std::exchange(session.published, config) != config) datapath_.run(session.id, peer, config);
}

// A Backup takes over only when its own detection timer expires. If the session goes down in any
// other way, the Active sent a packet to say so, and is therefore alive.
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
  for (const auto& [member, request] : session.members) {
    if (request.lease_end || request.monitors) {
      member->backup_changed(peer, event == bfd::Event::up, now);
    } else if (event == bfd::Event::up) {
      member->active_recovered(peer);
    } else if (event == bfd::Event::timeout) {
      vrrp::Loss loss = silence_of(peer, "BFD packet", timing, seen, now);
      loss.immediate = request.immediate;
      // While this host was paused, the Active's end of the session timed out too. The Active
      // reports that at the fast rate only briefly (SingleHop::hold_old_rate). After a pause this
      // long we may have missed those packets, so the silence does not prove a failure.
      if (seen.paused_for >= timing.detection_time() + bfd::kShortestAdminDown)
        member->bfd_input_missed(now);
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
