#include "link/bfd/bfd_maps.h"

#include <arpa/inet.h>
#include <netinet/in.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "proto/auth/keys.h"

namespace vx {
namespace {

uint32_t microseconds(Duration duration) {
  return static_cast<uint32_t>(to_microseconds(duration));
}

static_assert(VX_INITIATOR == static_cast<int>(bfd::Kind::initiator) &&
              VX_SINGLE_HOP == static_cast<int>(bfd::Kind::single_hop) &&
              VX_HEAD == static_cast<int>(bfd::Kind::head) &&
              VX_TAIL == static_cast<int>(bfd::Kind::tail));

bool has_origin(const vx_session& session) {
  return session.kind == VX_SINGLE_HOP || session.kind == VX_TAIL;
}

vx_origin origin_of(const vx_session& session, const vx_address& source) {
  if (session.kind == VX_TAIL)
    return {session.ifindex, ntohl(session.packet.your_discriminator), source};
  return {session.ifindex, 0, source, session.local};
}

uint16_t peer_port(bfd::Kind kind, const Path& path) {
  if (kind == bfd::Kind::initiator) return bfd::kSbfdPort;
  return path.multihop ? bfd::kMultihopPort : bfd::kPort;
}

std::optional<bfd::Packet> packet_from_kernel(const vx_bfd_packet& packet) {
  auto bytes = std::bit_cast<std::array<uint8_t, bfd::kPacketSize>>(packet);
  bytes[offsetof(vx_bfd_packet, length)] = bfd::kPacketSize;  // The kernel keeps no padding.
  return bfd::decode(bytes);
}

bfd::SessionConfig config_of(const vx_session& session) {
  const bfd::Packet of_tail{.your_discriminator = ntohl(session.packet.your_discriminator)};
  return {.kind = static_cast<bfd::Kind>(session.kind),
          .packet = packet_from_kernel(session.packet).value_or(of_tail),
          .tx_interval = session.interval_us * 1us,
          .rx_interval = session.rx_interval_us * 1us,
          .lease_end = time_from_kernel(session.lease_end_ns),
          .vrid = static_cast<uint8_t>(session.vrid),
          .confirms = session.confirms != 0,
          .is_for_checks = session.key_set == auth::key_set_of(from_kernel(session.peer))};
}

template <typename Value>
std::map<uint32_t, Value> read_all(const Map<uint32_t, Value>& map) {
  const auto entries = map.entries();
  return {entries.begin(), entries.end()};
}

bfd::Observation observation_of(const vx_watch& watch) {
  if (watch.received == 0) return {};
  bfd::Observation seen{.heard = packet_from_kernel(watch.heard),
                        .heard_at = time_from_kernel(watch.last_received_ns),
                        .received = watch.received,
                        .finals = watch.finals,
                        .peer_interval = watch.peer_interval_us * 1us,
                        .is_doubted = watch.doubted_ns == watch.last_received_ns,
                        .peer_is_vrrp_xdp = watch.peer_is_vrrp_xdp != 0,
                        .is_sole_prober = watch.is_sole_prober != 0};
  if (watch.verdict_ns != 0) seen.verdict_at = time_from_kernel(watch.verdict_ns);
  if (watch.expired_ns > watch.last_received_ns) {
    seen.silent_since = time_from_kernel(watch.expired_ns);
    seen.paused_for = std::max<Duration>(time_from_kernel(watch.excused_ns) - seen.heard_at, 0s);
    // Probing goes on after the verdict, which a stalled daemon reads much later.
    const uint64_t sent = watch.sent_at_expiry != 0 ? watch.sent_at_expiry : watch.sent;
    seen.unanswered = sent - watch.sent_at_receipt +
                      (watch.confirmed_ns == watch.last_received_ns ? watch.confirming : 0);
  }
  return seen;
}

bfd::Margin margin_of(const vx_watch& watch) {
#define VX_BOUND(permille) (permille) / 1000.0,
  constexpr std::array kBounds{VX_GAP_BOUNDS_PERMILLE(VX_BOUND)};
#undef VX_BOUND
  static_assert(kBounds.size() + 1 == VX_GAP_BUCKETS);
  bfd::Margin margin{.longest_silence = Duration(watch.longest_silence_ns),
                     .near_misses = watch.near_misses,
                     .gap_sum = static_cast<double>(watch.gap_sum_permille) / 1000};
  if (watch.rtt_ns != 0) margin.round_trip = Duration(watch.rtt_ns);
  for (const uint64_t count : watch.gaps) {
    margin.gap_count += count;
    const size_t bucket = margin.gaps_up_to.size();
    if (bucket < kBounds.size())
      margin.gaps_up_to.emplace_back(kBounds.at(bucket), margin.gap_count);
  }
  return margin;
}

}  // namespace

BfdMaps::BfdMaps(const BpfObject& object, Random& random)
    : object_(object),
      random_(random),
      reflectors_(object.reflectors()),
      sessions_(object.sessions()),
      origins_(object.origins()),
      roster_(object),
      left_sessions_(read_all(object.sessions())),
      left_reflectors_(read_all(object.reflectors())) {}

std::optional<std::pair<detect::AdoptedSession, Path>> BfdMaps::inherit(
    const Endpoint& local, bfd::Kind kind, const Address& peer, uint32_t remote, TimePoint now) {
  const auto found = std::ranges::find_if(left_sessions_, [&](const auto& entry) {
    const vx_session& session = entry.second;
    return session.ifindex == local.ifindex && session.kind == static_cast<uint16_t>(kind) &&
           from_kernel(session.peer) == peer &&
           from_kernel(session.local) == local.address.address &&
           (remote == 0 || ntohl(session.packet.your_discriminator) == remote);
  });
  if (found == left_sessions_.end()) return std::nullopt;
  const auto [id, session] = *found;
  left_sessions_.erase(found);
  const Path path{peer, std::bit_cast<Mac>(session.next_hop_mac), session.local_port,
                  session.peer_port == bfd::kMultihopPort};
  const detect::AdoptedSession adopted{id, config_of(session), observe(id), now};
  set_session(id, local, path, adopted.config);
  return std::pair(adopted, path);
}

std::optional<uint32_t> BfdMaps::inherit_reflector(const Endpoint& local) {
  const auto found = std::ranges::find_if(left_reflectors_, [&](const auto& entry) {
    return entry.second.ifindex == local.ifindex &&
           from_kernel(entry.second.address) == local.address.address;
  });
  if (found == left_reflectors_.end()) return std::nullopt;
  return left_reflectors_.extract(found).key();
}

void BfdMaps::end_inheritance() {
  left_sessions_.clear();
  left_reflectors_.clear();
  roster_.remove_if(
      [&](uint32_t id) { return !sessions_.find(id) && !object_.renewals().get(id); });
  audit();
  for (const uint32_t id : object_.watches().keys()) {
    const vx_session* session = sessions_.find(id);
    if (!session) object_.watches().erase(id);
    if (session && session->kind == VX_TAIL) inherited_tails_.insert(id);
  }
  for (const uint32_t id : object_.sequences().keys()) {
    if (!sessions_.find(id)) object_.sequences().erase(id);
  }
}

// A tail that was copied from an older layout gets its timer from its next packet, and the pacer
// does not visit tails. If no packet comes, nothing in the kernel would notice.
bool BfdMaps::time_inherited_tails(Duration since_adoption, TimePoint now) {
  bool has_timed_out = false;
  std::erase_if(inherited_tails_, [&](uint32_t id) {
    auto watch = object_.watches().get(id);
    if (!watch || watch->received == 0 || watch->deadline_ns != 0) return true;
    if (watch->expired_ns > watch->last_received_ns) return true;
    const vx_session* session = sessions_.find(id);
    if (!session) return true;
    const Duration interval =
        std::max<uint64_t>(session->rx_interval_us, watch->peer_interval_us) * 1us;
    if (since_adoption < interval * watch->heard.detect_mult) return false;
    watch->expired_ns = to_kernel(now);
    try {
      object_.watches().set(id, *watch);
    } catch (const Error&) {
      return false;  // The next check tries again.
    }
    has_timed_out = true;
    return true;
  });
  return has_timed_out;
}

uint64_t BfdMaps::events_lost() const { return object_.summed_counters().events_lost; }

void BfdMaps::set_reflector(uint32_t discriminator, const Endpoint& local,
                            const detect::Reflection& reflection) {
  const vx_reflector* former = reflectors_.find(discriminator);
  reflectors_.set(discriminator,
                  {.lease_end_ns = to_kernel(reflection.lease_end),
                   .ifindex = local.ifindex,
                   .required_min_rx_us = microseconds(reflection.required_min_rx),
                   .address = to_kernel(local.address.address),
                   .broadcast = to_kernel(local.address.broadcast().value_or(Address{})),
                   .mac = to_kernel(local.mac),
                   .admin_down = reflection.admin_down,
                   .max_hops = local.max_hops,
                   .key_set = local.key_set,
                   .has_one_prober = former ? former->has_one_prober : 0});
}

void BfdMaps::set_one_prober(uint32_t discriminator, bool has_one) {
  const vx_reflector* former = reflectors_.find(discriminator);
  if (!former || (former->has_one_prober != 0) == has_one) return;
  vx_reflector reflector = *former;
  reflector.has_one_prober = has_one;
  reflectors_.set(discriminator, reflector);
}

void BfdMaps::set_session(uint32_t id, const Endpoint& local, const Path& path,
                          const bfd::SessionConfig& config) {
  vx_session session{.lease_end_ns = to_kernel(config.lease_end),
                     .ifindex = local.ifindex,
                     .interval_us = microseconds(config.tx_interval),
                     .rx_interval_us = microseconds(config.rx_interval),
                     .kind = static_cast<uint16_t>(config.kind),
                     .vrid = config.vrid,
                     .local = to_kernel(local.address.address),
                     .peer = to_kernel(path.peer),
                     .broadcast = to_kernel(local.address.broadcast().value_or(Address{})),
                     .local_mac = to_kernel(local.mac),
                     .next_hop_mac = to_kernel(path.next_hop),
                     .local_port = path.local_port,
                     .peer_port = peer_port(config.kind, path),
                     .max_hops = config.kind == bfd::Kind::tail ? 0U : local.max_hops,
                     .confirms = config.confirms,
                     .key_set = config.is_for_checks ? auth::key_set_of(path.peer) : local.key_set};
  std::memcpy(&session.packet, bfd::encode(config.packet).data(), sizeof(session.packet));
  const bool is_new = !sessions_.find(id);
  if (is_new) ensure_watch(id);
  if (is_new) ensure_sequence(id);
  sessions_.set(id, session);
  if (is_new && session.kind != VX_TAIL) roster_.add(id);
  if (has_origin(session)) set_origin(origin_of(session, session.peer), id, true);
}

void BfdMaps::accept_source(uint32_t id, const Address& source, bool accepted) {
  if (const vx_session* session = sessions_.find(id))
    set_origin(origin_of(*session, to_kernel(source)), id, accepted);
}

// An origin is never taken from the session that has it, because that session would then time out.
void BfdMaps::set_origin(const vx_origin& origin, uint32_t id, bool present) {
  const uint32_t* owner = origins_.find(origin);
  if (present && !owner) origins_.set(origin, id);
  if (!present && owner && *owner == id) origins_.erase(origin);
}

bool BfdMaps::ensure_watch(uint32_t id) const {
  if (object_.watches().get(id)) return false;
  object_.watches().set(id, {});
  return true;
}

// RFC 5880 section 6.8.1 has the numbers start at random.
void BfdMaps::ensure_sequence(uint32_t id) const {
  if (object_.sequences().get(id)) return;
  const uint32_t first = random_.next();
  object_.sequences().set(id, {.next_sent = first, .received = first - 1});
}

std::optional<uint32_t> BfdMaps::next_sequence(uint32_t id) const {
  const auto numbers = object_.sequences().get(id);
  return numbers ? std::optional(static_cast<uint32_t>(numbers->next_sent)) : std::nullopt;
}

void BfdMaps::anchor(uint32_t id, std::optional<uint32_t> sequence, TimePoint now) const {
  object_.own_anchors().set(id, {to_kernel(now), sequence.value_or(0), !sequence});
}

void BfdMaps::remove(uint32_t id) {
  if (const vx_session* session = sessions_.find(id))
    set_origin(origin_of(*session, session->peer), id, false);
  roster_.remove_if([&](uint32_t listed) { return listed == id; });
  reflectors_.erase(id);
  sessions_.erase(id);
  object_.watches().erase(id);
  object_.sequences().erase(id);
  object_.own_anchors().erase(id);
}

uint32_t BfdMaps::ifindex_of(uint32_t id) const {
  if (const vx_session* session = sessions_.find(id)) return session->ifindex;
  const vx_reflector* reflector = reflectors_.find(id);
  return reflector ? reflector->ifindex : 0;
}

Address BfdMaps::peer_of(uint32_t id) const {
  const vx_session* session = sessions_.find(id);
  return session ? from_kernel(session->peer) : Address{};
}

std::map<uint32_t, bfd::Margin> BfdMaps::margins() const {
  std::map<uint32_t, bfd::Margin> margins;
  for (const auto& [id, watch] : object_.watches().entries()) margins.emplace(id, margin_of(watch));
  return margins;
}

bfd::Observation BfdMaps::observe(uint32_t id) const {
  return observation_of(object_.watches().get(id).value_or(vx_watch{}));
}

std::vector<std::pair<uint32_t, bfd::Observation>> BfdMaps::observe_all() const {
  std::vector<std::pair<uint32_t, bfd::Observation>> all;
  for (const auto& [id, watch] : object_.watches().entries())
    all.emplace_back(id, observation_of(watch));
  return all;
}

std::map<uint32_t, std::vector<Prober>> BfdMaps::probers() const {
  std::map<uint32_t, std::vector<Prober>> probers;
  for (const auto& [key, seen] : object_.probers().entries()) {
    if (!reflectors_.find(key.reflector)) continue;
    probers[key.reflector].push_back(
        {from_kernel(key.address),
         {seen.interval_us * 1us, static_cast<uint8_t>(seen.multiplier)},
         time_from_kernel(seen.last_probe_ns)});
  }
  for (auto& [reflector, list] : probers) std::ranges::sort(list, {}, &Prober::address);
  return probers;
}

std::vector<uint32_t> BfdMaps::audit() const {
  roster_.audit();
  std::vector<uint32_t> repaired = reflectors_.audit();
  std::ranges::copy(sessions_.audit(), std::back_inserter(repaired));
  const auto watches = read_all(object_.watches());
  for (const auto& [id, session] : sessions_.written()) {
    if (!watches.contains(id) && ensure_watch(id)) repaired.push_back(id);
  }
  for (const vx_origin& origin : origins_.audit()) {
    if (const uint32_t* id = origins_.find(origin)) repaired.push_back(*id);
  }
  return repaired;
}

}  // namespace vx
