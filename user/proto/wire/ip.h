// IP packets: checksums, parsing and building.
#pragma once

#include <variant>

#include "proto/base/address.h"
#include "proto/base/bytes.h"

namespace vx::wire {

constexpr uint8_t kOnLinkTtl = 255;
constexpr uint8_t kDefaultHopLimit = 64;      // Linux's default.
constexpr uint8_t kNetworkControlTos = 0xc0;  // DSCP CS6

/// Room for an advert or an announcement, so that building one allocates once.
constexpr size_t kUsualPacketSize = 128;

constexpr size_t ip_header_size(Family family) { return family == Family::ipv4 ? 20 : 40; }

struct IpHeader {
  Address source;
  Address destination;
  uint8_t protocol = 0;
  uint8_t ttl = kOnLinkTtl;
  uint8_t tos = kNetworkControlTos;  // Only sent, never read.
};

struct IpPacket {
  IpHeader header;
  ByteView payload;
};

enum class IpError : uint8_t { malformed, fragment, options, extension_header };

/// RFC 1071. Zero over data that holds its own correct checksum.
uint16_t checksum(ByteView data);
/// The same, with the pseudo-header of RFC 768 or RFC 8200 section 8.1 in front.
uint16_t checksum(const IpHeader& header, ByteView payload);

/// The returned payload is a view into `packet`, without any link-layer padding.
std::variant<IpPacket, IpError> parse_ip(Family family, ByteView packet);
Bytes build_ip(const IpHeader& header, ByteView payload);

}  // namespace vx::wire
