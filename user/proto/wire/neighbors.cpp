#include "proto/wire/neighbors.h"

#include <net/ethernet.h>
#include <net/if_arp.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include <algorithm>

#include "proto/wire/frames.h"

namespace vx::wire {
namespace {

constexpr size_t kArpSenderOffset = 14;
constexpr size_t kNeighborMessageSize = 24;
constexpr uint8_t kSolicited = 0x40;
constexpr size_t kEchoSize = 16;

}  // namespace

Bytes neighbor_query(const Address& target, const std::optional<Address>& own, const Mac& mac,
                     const std::optional<Mac>& to) {
  Bytes frame = address_query(target, own.value_or(Address{}), mac);
  if (own && target.family() == Family::ipv4)
    std::ranges::copy(own->bytes(), frame.begin() + ETHER_HDR_LEN + kArpSenderOffset);
  if (to) std::ranges::copy(*to, frame.begin());
  return frame;
}

std::optional<Address> parse_arp_reply(ByteView arp) {
  if (arp.size() < kArpSize || get16(arp, 0) != ARPHRD_ETHER || get16(arp, 2) != ETHERTYPE_IP ||
      get16(arp, 6) != ARPOP_REPLY)
    return std::nullopt;
  return Address(arp.subspan(kArpSenderOffset, address_size(Family::ipv4)));
}

// RFC 4861 section 7.1.2.
std::optional<Address> parse_neighbor_advert(ByteView packet) {
  const auto parsed = parse_ip(Family::ipv6, packet);
  const IpPacket* ip = std::get_if<IpPacket>(&parsed);
  if (!ip || ip->header.protocol != IPPROTO_ICMPV6 || ip->header.ttl != kOnLinkTtl)
    return std::nullopt;
  const ByteView message = ip->payload;
  if (message.size() < kNeighborMessageSize || message[0] != ND_NEIGHBOR_ADVERT ||
      (message[4] & kSolicited) == 0 || checksum(ip->header, message) != 0)
    return std::nullopt;
  return Address(message.subspan(8, address_size(Family::ipv6)));
}

// A NAT may rewrite the Identifier, so the token goes in the data. The Identifier is still taken
// from it, so that a firewall sees the requests of one sender as one flow.
Bytes echo_request(Family family, uint64_t token) {
  Bytes message{family == Family::ipv4 ? uint8_t{ICMP_ECHO} : uint8_t{ICMP6_ECHO_REQUEST}, 0, 0, 0};
  append16(message, static_cast<uint16_t>(token >> 32));
  append16(message, static_cast<uint16_t>(token));
  append32(message, static_cast<uint32_t>(token >> 32));
  append32(message, static_cast<uint32_t>(token));
  if (family == Family::ipv4) set16(message, 2, checksum(message));
  return message;
}

std::optional<uint64_t> parse_echo_reply(Family family, ByteView message) {
  const uint8_t type = family == Family::ipv4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY;
  if (message.size() < kEchoSize || message[0] != type) return std::nullopt;
  return uint64_t{get32(message, 8)} << 32 | get32(message, 12);
}

}  // namespace vx::wire
