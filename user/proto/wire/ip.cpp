#include "proto/wire/ip.h"

#include <netinet/in.h>

namespace vx::wire {
namespace {

constexpr uint16_t kDontFragment = 0x4000;
constexpr uint16_t kFragmentMask = 0x3fff;

uint64_t sum(ByteView data) {
  uint64_t total = 0;
  for (size_t i = 0; i < data.size(); i++) total += uint64_t{data[i]} << (i % 2 == 0 ? 8 : 0);
  return total;
}

uint16_t complement(uint64_t total) {
  while (total > 0xffff) total = (total & 0xffff) + (total >> 16);
  return static_cast<uint16_t>(~total);
}

std::variant<IpPacket, IpError> parse_ipv4(ByteView packet) {
  const size_t header_size = size_t{packet[0] & 0xfU} * 4;
  const size_t size = get16(packet, 2);
  if (header_size < ip_header_size(Family::ipv4) || size < header_size || size > packet.size() ||
      checksum(packet.first(header_size)) != 0) {
    return IpError::malformed;
  }
  if ((get16(packet, 6) & kFragmentMask) != 0) return IpError::fragment;
  if (header_size != ip_header_size(Family::ipv4)) return IpError::options;
  return IpPacket{{.source = Address(packet.subspan(12, 4)),
                   .destination = Address(packet.subspan(16, 4)),
                   .protocol = packet[9],
                   .ttl = packet[8]},
                  packet.subspan(header_size, size - header_size)};
}

std::variant<IpPacket, IpError> parse_ipv6(ByteView packet) {
  const ByteView rest = packet.subspan(ip_header_size(Family::ipv6));
  const size_t size = get16(packet, 4);
  if (size > rest.size()) return IpError::malformed;
  const uint8_t next = packet[6];
  if (next == IPPROTO_FRAGMENT) return IpError::fragment;
  if (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS)
    return IpError::extension_header;
  return IpPacket{{.source = Address(packet.subspan(8, 16)),
                   .destination = Address(packet.subspan(24, 16)),
                   .protocol = next,
                   .ttl = packet[7]},
                  rest.first(size)};
}

}  // namespace

uint16_t checksum(ByteView data) { return complement(sum(data)); }

uint16_t checksum(const IpHeader& header, ByteView payload) {
  return complement(sum(header.source.bytes()) + sum(header.destination.bytes()) + header.protocol +
                    payload.size() + sum(payload));
}

std::variant<IpPacket, IpError> parse_ip(Family family, ByteView packet) {
  if (packet.size() < ip_header_size(family) || packet[0] >> 4 != static_cast<int>(family)) {
    return IpError::malformed;
  }
  return family == Family::ipv4 ? parse_ipv4(packet) : parse_ipv6(packet);
}

Bytes build_ip(const IpHeader& header, ByteView payload) {
  const Family family = header.source.family();
  Bytes packet;
  packet.reserve(kUsualPacketSize);
  if (family == Family::ipv4) {
    packet = {0x45, header.tos};
    append16(packet, static_cast<uint16_t>(ip_header_size(family) + payload.size()));
    append32(packet, kDontFragment);
    append(packet, octets(header.ttl, header.protocol, 0, 0));
  } else {
    append32(packet, 6U << 28 | uint32_t{header.tos} << 20);
    append16(packet, static_cast<uint16_t>(payload.size()));
    append(packet, octets(header.protocol, header.ttl));
  }
  append(packet, header.source.bytes());
  append(packet, header.destination.bytes());
  if (family == Family::ipv4) set16(packet, 10, checksum(packet));
  append(packet, payload);
  return packet;
}

}  // namespace vx::wire
