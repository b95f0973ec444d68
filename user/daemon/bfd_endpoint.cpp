#include "daemon/bfd_endpoint.h"

#include "net/neighbor.h"
#include "os/log.h"
#include "wire/frames.h"

namespace vx::daemon {
namespace {

constexpr Duration kRefresh = 1s;
constexpr Duration kRetryAfterError = 10s;
constexpr Duration kNeighborLifetime = 120s;  // Twice what Linux needs by default.

// Sessions that began together drift apart in 16 groups, so that they do not hold up the loop.
Duration refresh_of(uint32_t id) { return kRefresh - id % 16 * 7ms; }

}  // namespace

BfdEndpoint::BfdEndpoint(const Services& services, const offload::Endpoint& local,
                         const std::set<Address>& unicast_peers)
    : services_(services),
      local_(local),
      unicast_peers_(unicast_peers),
      pools_(*this, local.address.address),
      settle_timer_(services.loop, [this] { settle(); }),
      forget_timer_(services.loop, [this] { former_macs_.reset(); }) {}

BfdEndpoint::~BfdEndpoint() { services_.bfd.release_all(pools_); }

void BfdEndpoint::set_mac(const Mac& mac) {
  const Mac former = std::exchange(local_.mac, mac);
  if (former == mac) return;
  keep_hearing(former);
  write_all();
}

void BfdEndpoint::set_max_hops(uint8_t max_hops) {
  if (std::exchange(local_.max_hops, max_hops) != max_hops) write_all();
}

void BfdEndpoint::write_all() const {
  for (const auto& [id, reflection] : reflectors_)
    services_.bfd.maps().set_reflector(id, local_, reflection);
  for (const auto& [id, session] : sessions_) write(session);
}

// Peers send to the old MAC until their neighbour entries lapse, and the NIC would filter that out.
void BfdEndpoint::keep_hearing(const Mac& former) {
  try {
    if (!former_macs_) former_macs_.emplace(local_.ifindex);
    former_macs_->listen_to(former);
    forget_timer_.set(Clock::now() + kNeighborLifetime);
  } catch (const Error& error) {
    log_warning("bfd", error.what());
  }
}

std::optional<detect::Legacy> BfdEndpoint::inherit(bfd::Kind kind, const Address& peer,
                                                   uint32_t remote) {
  const auto found = services_.bfd.maps().inherit(local_, kind, peer, remote);
  if (!found) return std::nullopt;
  const auto& [legacy, path] = *found;
  services_.bfd.assign(legacy.id, pools_);
  Session& session = sessions_.try_emplace(legacy.id, *this, legacy.id, peer).first->second;
  session.orders = legacy.orders;
  session.path = path;
  session.timer.set(Clock::now());
  return legacy;
}

std::optional<uint32_t> BfdEndpoint::inherit_reflector() {
  const auto id = services_.bfd.maps().inherit_reflector(local_);
  if (id) services_.bfd.assign(*id, pools_);
  return id;
}

void BfdEndpoint::reflect(uint32_t id, const detect::Reflection& reflection) {
  reflectors_[id] = reflection;
  services_.bfd.maps().set_reflector(id, local_, reflection);
}

void BfdEndpoint::run(uint32_t id, const Address& peer, const bfd::Orders& orders) {
  const auto [entry, added] = sessions_.try_emplace(id, *this, id, peer);
  Session& session = entry->second;
  session.orders = orders;
  if (!added) {
    write(session);
  } else if (orders.kind == bfd::Kind::tail) {
    resolve(session);  // It needs nothing of the host, and further sources may follow at once.
  } else {
    session.timer.set(Clock::now());
  }
}

void BfdEndpoint::accept_source(uint32_t id, const Address& source, bool accepted) {
  services_.bfd.maps().accept_source(id, source, accepted);
}

void BfdEndpoint::remove(uint32_t id) {
  services_.bfd.release(id);
  reflectors_.erase(id);
  sessions_.erase(id);
}

void BfdEndpoint::settle_soon() { settle_timer_.set(Clock::now()); }

// A next hop, once known, is kept until another is learnt. Losing the neighbour entry must not stop
// the packets, because it may be the very failure that they are there to detect.
void BfdEndpoint::resolve(Session& session) {
  try {
    const auto path = find_path(session);
    // The peer itself may have been asked only just now, and its answer replaces the gateway.
    const bool is_settled =
        path && (!session.is_by_gateway || unicast_peers_.contains(session.peer));
    session.retry = is_settled ? refresh_of(session.id) : std::min(2 * session.retry, kRefresh);
    session.timer.set(Clock::now() + session.retry);
    if (!path || path == session.path) return;
    services_.bfd.maps().set_session(session.id, local_, *path, session.orders);
    const bool is_new = !std::exchange(session.path, path);
    if (is_new && session.orders.kind != bfd::Kind::tail) services_.bfd.start_pacer();
  } catch (const Error& error) {
    log_warning("bfd", fmt::format("session with {}: {}", to_string(session.peer), error.what()));
    session.timer.set(Clock::now() + kRetryAfterError);
  }
}

std::optional<offload::Path> BfdEndpoint::find_path(Session& session) const {
  if (session.orders.kind == bfd::Kind::tail) return offload::Path{session.peer};
  if (!session.port) {
    session.port.emplace(session.peer.family(),
                         session.path ? std::optional(session.path->local_port) : std::nullopt);
  }
  const uint16_t port = session.port->number();
  if (session.orders.kind == bfd::Kind::head)
    return offload::Path{session.peer, wire::group_mac(session.peer), port};
  const net::Link* link = services_.inventory.find(local_.ifindex);
  const bool may_be_on_link = !unicast_peers_.contains(session.peer);
  const auto hop = link ? net::find_next_hop(services_.netlink, *link, session.peer, may_be_on_link)
                        : std::nullopt;
  if (!hop || (hop->is_gateway && session.was_on_link)) return std::nullopt;
  session.is_by_gateway = hop->is_gateway;
  session.was_on_link = may_be_on_link && !hop->is_gateway;
  // A cloud's gateway may forward without counting a hop, so a gateway alone does not make it
  // multihop.
  return offload::Path{session.peer, hop->mac, port, hop->is_gateway && local_.max_hops != 0};
}

void BfdEndpoint::write(const Session& session) const {
  if (session.path)
    services_.bfd.maps().set_session(session.id, local_, *session.path, session.orders);
}

}  // namespace vx::daemon
