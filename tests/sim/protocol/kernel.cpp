#include "sim/protocol/kernel.h"

#include <algorithm>

namespace vx::sim {
namespace {

using bfd::Kind;

constexpr Duration kLongestSleep = 10ms;  // Of the pacer, which nothing can wake early.

Duration transmit_interval(const Kernel::Session& session) {
  const bfd::Observation& seen = session.seen;
  if (session.config.kind != Kind::single_hop || !seen.heard || seen.silent_since) {
    return session.config.tx_interval;
  }
  return std::max(session.config.tx_interval, seen.heard->required_min_rx);
}

Duration detection_time(const Kernel::Session& session, const bfd::Packet& heard) {
  const bfd::SessionConfig& config = session.config;
  if (config.kind == Kind::initiator) return config.tx_interval * config.packet.detect_mult;
  return std::max(config.rx_interval, session.seen.peer_interval) * heard.detect_mult;
}

bool belongs_to(const Frame& frame, const Kernel::Session& session) {
  const bfd::Packet& packet = frame.bfd;
  const bfd::SessionConfig& config = session.config;
  if (frame.kind == Frame::Kind::reply) {
    return config.kind == Kind::initiator && packet.your_discriminator == session.id;
  }
  if (packet.multipoint) {
    return config.kind == Kind::tail && frame.from == session.peer &&
           packet.my_discriminator == config.packet.your_discriminator;
  }
  if (config.kind != Kind::single_hop) return false;
  if (packet.your_discriminator != 0) return packet.your_discriminator == session.id;
  return frame.from == session.peer && packet.state <= bfd::State::down;
}

}  // namespace

uint32_t Kernel::allocate() { return static_cast<uint32_t>(medium_.between(1, UINT32_MAX)); }

void Kernel::bequeath() {
  for (const auto& [id, session] : sessions) left_.insert(id);
  for (const auto& [id, reflection] : reflectors) left_.insert(id);
}

std::optional<detect::AdoptedSession> Kernel::inherit(Kind kind, const Address& peer,
                                                      uint32_t remote) {
  for (const auto& [id, session] : sessions) {
    const bool fits = session.config.kind == kind && session.peer == peer &&
                      (remote == 0 || session.config.packet.your_discriminator == remote);
    if (fits && left_.erase(id) != 0)
      return detect::AdoptedSession{id, session.config, session.seen, medium_.now()};
  }
  return std::nullopt;
}

std::optional<uint32_t> Kernel::inherit_reflector() {
  for (const auto& [id, reflection] : reflectors) {
    if (left_.erase(id) != 0) return id;
  }
  return std::nullopt;
}

void Kernel::end_inheritance() {
  for (const uint32_t id : std::exchange(left_, {})) remove(id);
}

void Kernel::run(uint32_t id, const Address& peer, const bfd::SessionConfig& config) {
  if (left_.contains(id)) return;
  Session& session = sessions.try_emplace(id, *this, id, peer).first->second;
  session.config = config;
  schedule(session);
}

void Kernel::receive_bfd(const Frame& frame) {
  if (frame.kind == Frame::Kind::probe) {
    answer_probe(frame);
    return;
  }
  Session* session = session_for(frame);
  if (!session) return;
  hear(*session, frame.bfd);
  const bool polled = session->config.kind == Kind::single_hop && frame.bfd.poll;
  if (!polled || !session->said || medium_.now() >= session->config.lease_end) return;
  bfd::Packet final = *session->said;
  final.poll = false;
  final.final = true;
  final.your_discriminator = frame.bfd.my_discriminator;
  medium_.send({Frame::Kind::bfd, address, session->peer, final});
}

void Kernel::answer_probe(const Frame& probe) {
  const auto found = reflectors.find(probe.bfd.your_discriminator);
  if (found == reflectors.end() || medium_.now() >= found->second.lease_end) return;
  bfd::Packet reply = probe.bfd;
  std::swap(reply.my_discriminator, reply.your_discriminator);
  reply.demand = false;
  reply.state = found->second.admin_down ? bfd::State::admin_down : bfd::State::up;
  reply.required_min_rx = found->second.required_min_rx;
  medium_.send({Frame::Kind::reply, address, probe.from, reply});
}

Kernel::Session* Kernel::session_for(const Frame& frame) {
  for (auto& [id, session] : sessions) {
    if (belongs_to(frame, session)) return &session;
  }
  return nullptr;
}

void Kernel::hear(Session& session, const bfd::Packet& packet) {
  bfd::Observation& seen = session.seen;
  const bool single_hop = session.config.kind == Kind::single_hop;
  const bool news = seen.silent_since || seen.heard != packet ||
                    (single_hop && session.config.packet.state != bfd::State::up);
  const Duration held = single_hop && packet.poll ? seen.peer_interval : 0s;
  seen = {.heard = packet,
          .heard_at = medium_.now(),
          .received = seen.received + 1,
          .finals = seen.finals + (packet.final ? 1 : 0),
          .peer_interval = std::max(packet.desired_min_tx, held)};
  session.watch.set(medium_.now() + detection_time(session, packet));
  if (!news) return;
  schedule(session);
  notify(session.id);
}

void Kernel::expire(Session& session) {
  const bfd::SessionConfig& config = session.config;
  if (config.kind == Kind::initiator && session.seen.unanswered < config.packet.detect_mult) {
    session.watch.set(medium_.now() + config.tx_interval);
    return;
  }
  session.seen.silent_since = medium_.now();
  notify(session.id);
}

void Kernel::schedule(Session& session) {
  const bfd::SessionConfig& config = session.config;
  if (config.kind == Kind::tail) return;
  const bool changed = !session.said || (config.kind != Kind::initiator &&
                                         session.said->state != config.packet.state);
  const TimePoint due = session.said_at + transmit_interval(session) * session.gap_percent / 100;
  const TimePoint awake =
      medium_.now() + medium_.between(0s, std::min(config.tx_interval, kLongestSleep));
  const TimePoint planned = session.pacer.deadline().value_or(awake);
  session.pacer.set(std::max(changed ? TimePoint::min() : due, std::min(awake, planned)));
}

void Kernel::pace(Session& session) {
  const bfd::SessionConfig& config = session.config;
  const TimePoint now = medium_.now();
  if (now >= std::min(config.lease_end, pacer_lease_end)) return;
  const bool is_probe = config.kind == Kind::initiator;
  if (is_probe && session.watch.deadline()) {
    session.watch.set(
        earliest(session.watch.deadline(), now + detection_time(session, config.packet)));
  }
  session.said = config.packet;
  session.said_at = now;
  session.seen.unanswered++;
  session.gap_percent = medium_.between(75, config.packet.detect_mult == 1 ? 90 : 100);
  session.pacer.set(now + transmit_interval(session) * session.gap_percent / 100);
  medium_.send(
      {is_probe ? Frame::Kind::probe : Frame::Kind::bfd, address, session.peer, config.packet});
}

}  // namespace vx::sim
