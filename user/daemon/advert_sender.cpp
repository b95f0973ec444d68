#include "daemon/advert_sender.h"

#include "wire/frames.h"

namespace vx::daemon {

int AdvertSender::send(const vrrp::Advert& advert, const Address& source, const Mac& mac,
                       const vrrp::Settings& settings) const {
  const auto header_to = [&](const Address& destination) {
    return wire::IpHeader{source, destination, vrrp::kProtocol, wire::kOnLinkTtl, tos};
  };
  if (settings.peers.empty()) {
    const wire::IpHeader header = header_to(settings.advert_group());
    if (is_tunnel) return socket.send_packet(header, encode(advert, header));
    return frames.send(wire::multicast_frame(mac, header, encode(advert, header)));
  }
  int failure = 0;
  for (const Address& peer : settings.peers) {
    if (peer == source) continue;  // So that every node can have the same list.
    const wire::IpHeader header = header_to(peer);
    if (const int code = socket.send_packet(header, encode(advert, header))) failure = code;
  }
  return failure;
}

}  // namespace vx::daemon
