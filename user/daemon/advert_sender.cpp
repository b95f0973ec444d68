#include "daemon/advert_sender.h"

#include "wire/frames.h"

namespace vx::daemon {

int AdvertSender::send(const vrrp::Advert& advert, const Address& source, const Mac& mac,
                       const std::vector<Address>& peers) const {
  if (peers.empty()) {
    const wire::IpHeader header{source, vrrp::multicast_group(source.family()), vrrp::kProtocol};
    return frames.send(wire::multicast_frame(mac, header, encode(advert, header)));
  }
  int failure = 0;
  for (const Address& peer : peers) {
    if (peer == source) continue;  // So that every node can have the same list.
    const wire::IpHeader header{source, peer, vrrp::kProtocol};
    if (const int code = socket.send_unicast(header, encode(advert, header))) failure = code;
  }
  return failure;
}

}  // namespace vx::daemon
