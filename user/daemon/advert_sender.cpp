#include "daemon/advert_sender.h"

#include "wire/frames.h"

namespace vx::daemon {

int AdvertSender::send(const vrrp::Advert& advert, const Address& source, const Mac& mac,
                       const vrrp::Settings& settings) const {
  if (settings.peers.empty()) {
    const wire::IpHeader header{source, settings.advert_group(), vrrp::kProtocol};
    return frames.send(wire::multicast_frame(mac, header, encode(advert, header)));
  }
  int failure = 0;
  for (const Address& peer : settings.peers) {
    if (peer == source) continue;  // So that every node can have the same list.
    const wire::IpHeader header{source, peer, vrrp::kProtocol};
    if (const int code = socket.send_unicast(header, encode(advert, header))) failure = code;
  }
  return failure;
}

}  // namespace vx::daemon
