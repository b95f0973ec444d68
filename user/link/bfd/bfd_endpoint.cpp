#include "link/bfd/bfd_endpoint.h"

#include <algorithm>
#include <utility>

#include "proto/wire/frames.h"
#include "sys/log.h"

namespace vx {
namespace {

constexpr Duration kRefresh = 1s;
constexpr Duration kRetryAfterError = 10s;
constexpr Duration kNeighborLifetime = 120s;  // Twice what Linux needs by default.

// Sessions share 40 moments of each second. So a thousand of them neither wake the daemon a
// thousand times, nor block it all at once.
TimePoint next_refresh(uint32_t id, TimePoint now) {
  constexpr uint32_t kMoments = 40;
  const Duration offset = kRefresh / kMoments * (id % kMoments);
  return now + kRefresh - (now.time_since_epoch() + offset) % kRefresh;
}

}  // namespace

BfdEndpoint::BfdEndpoint(Loop& loop, BfdService& bfd, Sockets& sockets, const LinkCache& links,
                         const Endpoint& local,
                         std::shared_ptr<const std::set<Address>> unicast_peers)
    : loop_(loop),
      bfd_(bfd),
      sockets_(sockets),
      links_(links),
      local_(local),
      unicast_peers_(std::move(unicast_peers)),
      pools_(*this, local.address.address),
      settle_timer_(loop, [this] { settle(); }),
      forget_timer_(loop, [this] { former_macs_.reset(); }) {}

BfdEndpoint::~BfdEndpoint() {
  try {
    bfd_.release_all(pools_);
  } catch (const std::exception& error) {
    log_warning("bfd", error.what());
  }
}

void BfdEndpoint::set_mac(const Mac& mac) {
  const Mac former = std::exchange(local_.mac, mac);
  if (former == mac) return;
  keep_listening_to(former);
  write_all();
}

void BfdEndpoint::set_max_hops(uint8_t max_hops) {
  if (std::exchange(local_.max_hops, max_hops) != max_hops) write_all();
}

std::optional<uint32_t> BfdEndpoint::head_sequence() const {
  for (const auto& [id, session] : sessions_) {
    if (session.config.kind == bfd::Kind::head) return bfd_.maps().next_sequence(id);
  }
  return std::nullopt;
}

void BfdEndpoint::anchor_tail(const Address& head, std::optional<uint32_t> sequence) const {
  try {
    for (const auto& [id, session] : sessions_) {
      if (session.config.kind == bfd::Kind::tail && session.peer == head)
        bfd_.maps().anchor(id, sequence, loop_.now());
    }
  } catch (const Error& error) {
    log_warning("bfd", error.what());  // The head is asked again while the tail is Down.
  }
}

void BfdEndpoint::write_all() const {
  for (const auto& [id, reflection] : reflectors_)
    bfd_.maps().set_reflector(id, local_, reflection);
  for (const auto& [id, session] : sessions_) write(session);
}

// After the MAC has changed, peers keep sending to the old MAC until their neighbour entries
// expire. The NIC would filter those frames out, so keep listening to the old MAC for a while.
void BfdEndpoint::keep_listening_to(const Mac& former) {
  try {
    if (!former_macs_) former_macs_ = sockets_.open_frames(local_.ifindex);
    former_macs_->listen_to(former);
    forget_timer_.set(loop_.now() + kNeighborLifetime);
  } catch (const Error& error) {
    log_warning("bfd", error.what());
  }
}

std::optional<detect::AdoptedSession> BfdEndpoint::inherit(bfd::Kind kind, const Address& peer,
                                                           uint32_t remote) {
  const auto found = bfd_.maps().inherit(local_, kind, peer, remote, loop_.now());
  if (!found) return std::nullopt;
  const auto& [adopted, path] = *found;
  bfd_.assign(adopted.id, pools_);
  Session& session = sessions_.try_emplace(adopted.id, *this, adopted.id, peer).first->second;
  session.config = adopted.config;
  session.path = path;
  session.timer.set(loop_.now());
  return adopted;
}

std::optional<uint32_t> BfdEndpoint::inherit_reflector() {
  const auto id = bfd_.maps().inherit_reflector(local_);
  if (id) bfd_.assign(*id, pools_);
  return id;
}

void BfdEndpoint::reflect(uint32_t id, const detect::Reflection& reflection) {
  reflectors_[id] = reflection;
  bfd_.maps().set_reflector(id, local_, reflection);
}

void BfdEndpoint::run(uint32_t id, const Address& peer, const bfd::SessionConfig& config) {
  const auto [entry, added] = sessions_.try_emplace(id, *this, id, peer);
  Session& session = entry->second;
  session.config = config;
  if (!added) {
    write(session);
  } else if (config.kind == bfd::Kind::tail) {
    // A tail needs no port or next hop, and `accept_source` may be called next, so write it at
    // once.
    resolve(session);
  } else {
    session.timer.set(loop_.now());
  }
}

void BfdEndpoint::accept_source(uint32_t id, const Address& source, bool accepted) {
  bfd_.maps().accept_source(id, source, accepted);
}

void BfdEndpoint::remove(uint32_t id) {
  bfd_.release(id);
  reflectors_.erase(id);
  sessions_.erase(id);
}

void BfdEndpoint::settle_soon() { settle_timer_.set(loop_.now()); }

// A known next hop is kept until another is learnt. Losing the neighbour entry must not stop the
// packets, because the cause may be the very failure that BFD is there to detect.
void BfdEndpoint::resolve(Session& session) {
  try {
    const auto path = find_path(session);
    // A path through a gateway may be temporary. The ARP or ND query for the peer itself may have
    // only just been sent, and an answer replaces the gateway, so look again soon.
    const bool is_settled =
        path && (!session.is_by_gateway || unicast_peers_->contains(session.peer));
    const TimePoint now = loop_.now();
    session.retry = is_settled ? kRefresh : std::min(2 * session.retry, kRefresh);
    session.timer.set(is_settled ? next_refresh(session.id, now) : now + session.retry);
    if (!path || path == session.path) return;
    bfd_.maps().set_session(session.id, local_, *path, session.config);
    const bool is_new = !std::exchange(session.path, path);
    if (is_new && session.config.kind != bfd::Kind::tail) bfd_.start_pacer();
  } catch (const Error& error) {
    log_warning("bfd", fmt::format("session with {}: {}", to_string(session.peer), error.what()));
    session.timer.set(loop_.now() + kRetryAfterError);
  }
}

std::optional<Path> BfdEndpoint::find_path(Session& session) const {
  if (session.config.kind == bfd::Kind::tail) return Path{session.peer};
  if (!session.port) {
    session.port = sockets_.reserve_port(
        session.peer.family(),
        session.path ? std::optional(session.path->local_port) : std::nullopt);
  }
  const uint16_t port = session.port->number();
  if (session.config.kind == bfd::Kind::head)
    return Path{session.peer, wire::group_mac(session.peer), port};
  const bool may_be_on_link = !unicast_peers_->contains(session.peer);
  const auto hop = links_.find_next_hop(local_.ifindex, session.peer, may_be_on_link);
  if (!hop || (hop->is_gateway && session.was_on_link)) return std::nullopt;
  session.is_by_gateway = hop->is_gateway;
  session.was_on_link = may_be_on_link && !hop->is_gateway;
  // A cloud's gateway may forward without decrementing the TTL, so a session is multihop only if
  // `max_hops` is set too.
  return Path{session.peer, hop->mac, port, hop->is_gateway && local_.max_hops != 0};
}

void BfdEndpoint::write(const Session& session) const {
  if (session.path) bfd_.maps().set_session(session.id, local_, *session.path, session.config);
}

}  // namespace vx
