// IP and VRRP, and a router that is then given the packet. The first byte chooses the router.

#include "fuzz/target.h"
#include "sim/protocol/lan.h"

namespace {

using namespace vx;

void try_advert(ByteView input) {
  if (input.empty()) return;
  const uint8_t choice = input[0];
  const Family family = (choice & 1) != 0 ? Family::ipv6 : Family::ipv4;
  const bool v2 = family == Family::ipv4 && (choice & 2) != 0;
  const auto parsed = wire::parse_ip(family, input.subspan(1));
  const auto* whole = std::get_if<wire::IpPacket>(&parsed);

  // Chance seldom makes a right checksum, so most inputs are taken as the message and given one.
  const wire::IpHeader header{sim::host_address(2, family), vrrp::multicast_group(family),
                              vrrp::kProtocol};
  Bytes message(input.begin() + 1, input.end());
  if (message.size() >= 8) {
    set16(message, 6, 0);
    set16(message, 6, v2 ? wire::checksum(message) : wire::checksum(header, message));
  }
  const wire::IpPacket packet = whole ? *whole : wire::IpPacket{header, message};

  const auto version = v2 ? vrrp::Version::v2 : vrrp::Version::v3;
  const auto decoded = vrrp::decode(packet, version);
  if (const auto* advert = std::get_if<vrrp::Advert>(&decoded)) {
    const Bytes again = encode(*advert, packet.header);
    const auto second = vrrp::decode({packet.header, again}, version);
    fuzz::require(std::get<vrrp::Advert>(second).addresses == advert->addresses);
  }

  sim::Lan lan;
  sim::Node& node = lan.add(1, (choice & 4) != 0 ? 255 : 100, [&](vrrp::Settings& settings) {
    settings.addresses = {{sim::host_address(100, family), 24}};
    settings.version = version;
    settings.detect = static_cast<vrrp::Detect>(choice >> 3 & 3);
    settings.strict = (choice & 32) != 0;
  });
  node.router.receive(packet, lan.now());
  lan.run(20ms);
  fuzz::require(node.router.election().is_running());
}

}  // namespace

VX_FUZZ(advert, try_advert)
