#include "proto/wire/frames.h"

#include <net/ethernet.h>
#include <net/if_arp.h>
#include <netinet/icmp6.h>

namespace vx::wire {
namespace {

constexpr Mac kBroadcast{0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
constexpr uint8_t kRouterAndOverride = 0xa0;

Bytes ethernet(const Mac& destination, const Mac& source, uint16_t type) {
  Bytes frame;
  frame.reserve(kUsualPacketSize);
  append(frame, destination);
  append(frame, source);
  append16(frame, type);
  return frame;
}

Bytes arp_request(const Mac& mac, const Address& sender, const Mac& target_mac,
                  const Address& target) {
  Bytes frame = ethernet(kBroadcast, mac, ETHERTYPE_ARP);
  append16(frame, ARPHRD_ETHER);
  append16(frame, ETHERTYPE_IP);
  append(frame, octets(ETHER_ADDR_LEN, 4));
  append16(frame, ARPOP_REQUEST);
  append(frame, mac);
  append(frame, sender.bytes());
  append(frame, target_mac);
  append(frame, target.bytes());
  return frame;
}

Bytes unsolicited_advertisement(const Address& address, const Mac& mac) {
  const IpHeader header{address, all_nodes(), IPPROTO_ICMPV6};
  Bytes message{ND_NEIGHBOR_ADVERT, 0, 0, 0, kRouterAndOverride, 0, 0, 0};
  append(message, address.bytes());
  append(message, octets(ND_OPT_TARGET_LINKADDR, 1));
  append(message, mac);
  set16(message, 2, checksum(header, message));
  return multicast_frame(mac, header, message);
}

}  // namespace

Address link_group(uint8_t number) {
  return Address(octets(0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, number));
}

Mac group_mac(const Address& group) {
  const auto& b = group.mapped();
  if (group.family() == Family::ipv6) return {0x33, 0x33, b[12], b[13], b[14], b[15]};
  return {0x01, 0x00, 0x5e, static_cast<uint8_t>(b[13] & 0x7f), b[14], b[15]};
}

Bytes ip_frame(const Mac& destination, const Mac& source, const IpHeader& header,
               ByteView payload) {
  const bool ipv4 = header.source.family() == Family::ipv4;
  Bytes frame = ethernet(destination, source, ipv4 ? ETHERTYPE_IP : ETHERTYPE_IPV6);
  append(frame, build_ip(header, payload));
  return frame;
}

Bytes multicast_frame(const Mac& source, const IpHeader& header, ByteView payload) {
  return ip_frame(group_mac(header.destination), source, header, payload);
}

Bytes announcement(const Address& address, const Mac& mac) {
  return address.family() == Family::ipv4 ? arp_request(mac, address, mac, address)
                                          : unsolicited_advertisement(address, mac);
}

Bytes address_query(const Address& address, const Address& own, const Mac& mac) {
  if (address.family() == Family::ipv4)
    return arp_request(mac, Address(octets(0, 0, 0, 0)), Mac{}, address);
  const IpHeader header{own, solicited_node_group(address), IPPROTO_ICMPV6};
  Bytes message{ND_NEIGHBOR_SOLICIT, 0, 0, 0, 0, 0, 0, 0};
  append(message, address.bytes());
  append(message, octets(ND_OPT_SOURCE_LINKADDR, 1));
  append(message, mac);
  set16(message, 2, checksum(header, message));
  return multicast_frame(mac, header, message);
}

Address solicited_node_group(const Address& address) {
  const auto& b = address.mapped();
  return Address(Bytes{0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0xff, b[13], b[14], b[15]});
}

Address link_local_of(const Mac& mac) {
  const auto first = static_cast<uint8_t>(mac[0] ^ 2);
  return Address(Bytes{0xfe, 0x80, 0, 0, 0, 0, 0, 0,  //
                       first, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]});
}

}  // namespace vx::wire
