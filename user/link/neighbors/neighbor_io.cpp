#include "link/neighbors/neighbor_io.h"

#include <algorithm>
#include <utility>

#include "proto/wire/neighbors.h"
#include "sys/error.h"
#include "sys/log.h"

namespace vx {
namespace {

// A virtual address is never used, because the question would claim it. Outside its own subnets a
// host asks from no IPv4 address at all, which a neighbour answers whatever its routes are.
std::optional<Address> source_for(const Address& target, const Link& link) {
  std::optional<Address> link_local;
  for (const LinkAddress& own : link.addresses) {
    const Address& address = own.prefix.address;
    if (!own.usable || own.ours || address.family() != target.family() || address == target)
      continue;
    if (own.prefix.contains(target)) return address;
    if (address.family() == Family::ipv6 && address.is_link_local()) link_local = address;
  }
  return link_local;
}

}  // namespace

NeighborIo::Channel::Channel(NeighborIo& io, Family family)
    : tap(family == Family::ipv4 ? io.sockets_.tap_arp(io.ifindex_)
                                 : io.sockets_.tap_neighbor_adverts(io.ifindex_)),
      watch(io.loop_, tap->fd(), [&io, family, this] {
        tap->drain(std::bind_front(&NeighborIo::receive, &io, family));
      }) {}

NeighborIo::NeighborIo(Loop& loop, Sockets& sockets, const LinkCache& links,
                       const FrameSocket& frames, uint32_t ifindex, OnMessage on_message)
    : loop_(loop),
      sockets_(sockets),
      links_(links),
      frames_(frames),
      ifindex_(ifindex),
      on_message_(std::move(on_message)) {}

void NeighborIo::listen(Family family) {
  try {
    channels_.try_emplace(family, *this, family);
  } catch (const Error& error) {
    if (logged_.may_log("listen", loop_.now())) log_warning("neighbours", error.what());
  }
}

void NeighborIo::ask(const Address& target, const std::optional<Mac>& to) {
  const Link* link = links_.find(ifindex_);
  if (!link || !link->ethernet) return;
  listen(target.family());
  const auto own = source_for(target, *link);
  if (own || target.family() == Family::ipv4)
    frames_.send(wire::neighbor_query(target, own, link->mac, to));
}

bool NeighborIo::is_on_link(const Address& address) const {
  const Link* link = links_.find(ifindex_);
  const auto has_it = [&](const LinkAddress& own) { return own.prefix.contains(address); };
  return link && link->ethernet &&
         (address.is_link_local() || std::ranges::any_of(link->addresses, has_it));
}

void NeighborIo::send(const vrrp::PeerMessage& message) const {
  if (const Link* link = links_.find(ifindex_); link && link->ethernet && link->running)
    frames_.send(vrrp::encode(message, link->mac));
}

void NeighborIo::receive(Family family, ByteView bytes, const Mac& sender) const {
  const bool is_arp = family == Family::ipv4;
  if (const auto address =
          is_arp ? wire::parse_arp_reply(bytes) : wire::parse_neighbor_advert(bytes)) {
    answers.notify(*address, sender);
  } else if (const auto message = is_arp ? vrrp::decode_peer_message(bytes) : std::nullopt) {
    on_message_(*message, sender);
  }
}

}  // namespace vx
