#include "proto/detect/sbfd_pool.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace vx::detect {
namespace {

vrrp::Loss loss_of(bfd::Event event, const Address& peer, const bfd::Timing& timing,
                   const bfd::Observation& seen, TimePoint now) {
  if (event == bfd::Event::neighbor_down) {
    return {vrrp::Reason::bfd_admin_down,
            fmt::format("the S-BFD reflector at {} reported AdminDown", to_string(peer)),
            seen.heard_at, timing.interval};
  }
  vrrp::Loss loss = silence_of(peer, "S-BFD reply", timing, seen, now);
  loss.detail = fmt::format("{} left {} S-BFD probes unanswered, silent for {}", to_string(peer),
                            seen.unanswered, to_string(loss.at - seen.heard_at));
  return loss;
}

Reflection merged(const Reflection& a, const Reflection& b) {
  return {std::max(a.lease_end, b.lease_end), std::min(a.required_min_rx, b.required_min_rx),
          a.admin_down && b.admin_down};
}

}  // namespace

uint32_t SbfdPool::serve(Member member, const Reflection& reflection) {
  if (servers_.empty()) {
    const auto inherited = datapath_.inherit_reflector();
    reflector_ = inherited ? *inherited : datapath_.allocate();
  }
  const auto former = servers_.extract(member);
  servers_.emplace(member, reflection);
  // Routers that advertise in step all ask for the same lease, so the reflector is rewritten only
  // for the first of them.
  const bool asks_for_less = former && merged(former.mapped(), reflection) != reflection;
  if (asks_for_less || !published_ || merged(*published_, reflection) != published_)
    publish_reflector();
  return reflector_;
}

void SbfdPool::stop_serving(Member member) {
  if (servers_.erase(member) == 0) return;
  if (servers_.empty()) {
    datapath_.remove(std::exchange(reflector_, 0));
    published_.reset();
  } else {
    publish_reflector();
  }
}

void SbfdPool::linger(Reflection reflection) {
  if (lingers())
    reflection.lease_end = std::max(reflection.lease_end, servers_.at(nullptr).lease_end);
  serve(nullptr, reflection);
  datapath_.settle_soon();
}

Deadline SbfdPool::settle(TimePoint now) {
  if (!lingers()) return std::nullopt;
  const TimePoint until = servers_.at(nullptr).lease_end;
  if (now < until) return until;
  stop_serving(nullptr);
  return std::nullopt;
}

void SbfdPool::publish_reflector() {
  Reflection shared = servers_.begin()->second;
  for (const auto& [member, reflection] : servers_) shared = merged(shared, reflection);
  if (std::exchange(published_, shared) != shared) datapath_.reflect(reflector_, shared);
}

void SbfdPool::watch(Member member, const Target& target, const bfd::Timing& timing,
                     bool is_strict) {
  if (!sessions_.contains(target)) {
    const auto adopted = datapath_.inherit(bfd::Kind::initiator, target.peer, target.discriminator);
    bfd::Initiator initiator(adopted ? adopted->id : datapath_.allocate(), target.discriminator);
    if (adopted) initiator.observe(adopted->seen, adopted->read_at);
    sessions_.emplace(target, Session{.initiator = initiator});
  }
  Session& session = sessions_.at(target);
  session.members[member] = {timing, is_strict};
  publish(target, session);
}

void SbfdPool::stop_watching(Member member, const Target& target) {
  Session& session = sessions_.at(target);
  const auto left = session.members.extract(member);
  if (session.members.empty()) {
    datapath_.remove(session.initiator.my_discriminator());
    sessions_.erase(target);
  } else if (left && left.mapped() != session.members.begin()->second) {
    publish(target, session);
  }
}

const bfd::Initiator& SbfdPool::initiator(const Target& target) const {
  return sessions_.at(target).initiator;
}

void SbfdPool::publish(const Target& target, Session& session) {
  session.initiator.set_timing(fastest(session.members));
  bfd::SessionConfig config = session.initiator.config();
  config.confirms = may_confirm(session.members);
  if (std::exchange(session.published, config) != config)
    datapath_.run(session.initiator.my_discriminator(), target.peer, config);
}

void SbfdPool::observe(uint32_t discriminator, const bfd::Observation& seen, TimePoint now) {
  for (auto& [target, session] : sessions_) {
    if (session.initiator.my_discriminator() != discriminator) continue;
    const auto event = session.initiator.observe(seen, now);
    // The members are told, because it decides whether they may arm their gates.
    const bool has_new_place =
        std::exchange(session.is_sole_prober, seen.is_sole_prober) != seen.is_sole_prober &&
        session.initiator.state() == bfd::State::up;
    publish(target, session);
    if (event == bfd::Event::up || has_new_place) {
      for (const auto& [member, request] : session.members) member->active_recovered(target.peer);
    } else if (event != bfd::Event::none) {
      vrrp::Loss loss = loss_of(event, target.peer, session.initiator.timing(), seen, now);
      for (const auto& [member, request] : session.members) {
        // The skew only orders several Backups.
        loss.immediate = event == bfd::Event::timeout && seen.is_sole_prober && !request.is_strict;
        member->active_lost(loss);
      }
    }
  }
}

void SbfdPool::report_tampering(uint32_t discriminator, TimePoint now) const {
  if (discriminator == reflector_) report_repair(servers_, "reflector", now);
  for (const auto& [target, session] : sessions_) {
    if (session.initiator.my_discriminator() == discriminator) {
      report_repair(session.members, "initiator", now);
    }
  }
}

}  // namespace vx::detect
