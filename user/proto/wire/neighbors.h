// Asking whether another host is there, and reading its answer: by ARP or ND on the link, and by
// ICMP echo beyond it.
#pragma once

#include <optional>

#include "proto/wire/ip.h"

namespace vx::wire {

/// An ARP request or a Neighbor Solicitation for `target`. It goes to everyone unless `to` is set.
/// With no `own` address, which IPv6 needs, the ARP request is a probe (RFC 5227 section 2.1.1).
Bytes neighbor_query(const Address& target, const std::optional<Address>& own, const Mac& mac,
                     const std::optional<Mac>& to);

/// The address that an ARP reply speaks for. `arp` starts after the Ethernet header.
std::optional<Address> parse_arp_reply(ByteView arp);
/// The address that a solicited Neighbor Advertisement speaks for. `packet` is an IPv6 packet.
std::optional<Address> parse_neighbor_advert(ByteView packet);

/// An ICMP or ICMPv6 Echo Request that carries `token`. The kernel fills in ICMPv6's checksum.
Bytes echo_request(Family family, uint64_t token);
/// The token of an Echo Reply to such a request.
std::optional<uint64_t> parse_echo_reply(Family family, ByteView message);

}  // namespace vx::wire
