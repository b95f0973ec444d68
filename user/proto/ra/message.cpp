#include "proto/ra/message.h"

#include <netinet/icmp6.h>

#include <algorithm>

#include "proto/wire/frames.h"

namespace vx::ra {
namespace {

constexpr size_t kSolicitationSize = 8;
constexpr size_t kOptionUnit = 8;
constexpr uint8_t kDnsServerOption = 25;
constexpr uint8_t kHopLimit = 64;

uint32_t seconds(Duration duration) { return static_cast<uint32_t>(duration / 1s); }

void append_prefix(Bytes& message, const Prefix& prefix, const Settings& settings) {
  const int flags = ND_OPT_PI_FLAG_ONLINK | (settings.autonomous ? ND_OPT_PI_FLAG_AUTO : 0);
  append(message, Bytes{ND_OPT_PREFIX_INFORMATION, 4, prefix.length, static_cast<uint8_t>(flags)});
  append32(message, seconds(settings.valid_lifetime));
  append32(message, seconds(settings.preferred_lifetime));
  append32(message, 0);
  append(message, prefix.address.bytes());
}

void append_dns(Bytes& message, const Settings& settings) {
  append(message, Bytes{kDnsServerOption, static_cast<uint8_t>(1 + 2 * settings.dns.size()), 0, 0});
  append32(message, seconds(std::max(settings.lifetime, 3 * settings.interval)));
  for (const Address& server : settings.dns) append(message, server.bytes());
}

}  // namespace

Address all_routers() { return wire::link_group(2); }

std::optional<Solicitation> decode_solicitation(const wire::IpPacket& packet) {
  const ByteView message = packet.payload;
  if (packet.header.protocol != IPPROTO_ICMPV6 || packet.header.ttl != wire::kOnLinkTtl)
    return std::nullopt;
  if (message.size() < kSolicitationSize || message[0] != ND_ROUTER_SOLICIT || message[1] != 0)
    return std::nullopt;
  if (wire::checksum(packet.header, message) != 0) return std::nullopt;

  Solicitation solicitation{packet.header.source};
  for (ByteView options = message.subspan(kSolicitationSize); !options.empty();) {
    const size_t size = options.size() < 2 ? 0 : options[1] * kOptionUnit;
    if (size == 0 || size > options.size()) return std::nullopt;
    if (options[0] == ND_OPT_SOURCE_LINKADDR) {
      std::ranges::copy(options.subspan(2, Mac{}.size()), solicitation.mac.emplace().begin());
    }
    options = options.subspan(size);
  }
  // Answering to a multicast MAC would get around the rate limit on multicast answers.
  if (solicitation.mac &&
      (!solicitation.source.is_unicast() || (solicitation.mac->front() & 1) != 0))
    return std::nullopt;
  return solicitation;
}

// Section 6.2.3. Reachable Time and Retrans Timer are left unspecified.
Bytes advertisement(const Settings& settings, const Address& source, const Mac& mac,
                    const Solicitation& asker) {
  const int flags =
      (settings.managed ? ND_RA_FLAG_MANAGED : 0) | (settings.other_config ? ND_RA_FLAG_OTHER : 0);
  Bytes message{ND_ROUTER_ADVERT, 0, 0, 0, kHopLimit, static_cast<uint8_t>(flags)};
  append16(message, static_cast<uint16_t>(seconds(settings.lifetime)));
  append32(message, 0);
  append32(message, 0);
  append(message, Bytes{ND_OPT_SOURCE_LINKADDR, 1});
  append(message, mac);
  if (settings.mtu != 0) {
    append(message, Bytes{ND_OPT_MTU, 1, 0, 0});
    append32(message, settings.mtu);
  }
  for (const Prefix& prefix : settings.prefixes) append_prefix(message, prefix, settings);
  if (!settings.dns.empty()) append_dns(message, settings);

  const wire::IpHeader header{source, asker.mac ? asker.source : wire::all_nodes(), IPPROTO_ICMPV6};
  set16(message, 2, wire::checksum(header, message));
  return wire::ip_frame(asker.mac.value_or(wire::group_mac(header.destination)), mac, header,
                        message);
}

}  // namespace vx::ra
