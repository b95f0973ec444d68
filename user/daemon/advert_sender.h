// Puts an advert on the wire: to the group, or to each peer.
#pragma once

#include "net/advert_socket.h"
#include "net/packet_socket.h"
#include "vrrp/settings.h"

namespace vx::daemon {

struct AdvertSender {
  const net::FrameSocket& frames;
  const net::AdvertSocket& socket;
  bool is_tunnel = false;
  uint8_t tos = wire::kNetworkControlTos;

  /// `mac` is the source of a multicast frame. Returns 0, or the errno of a send that failed.
  int send(const vrrp::Advert& advert, const Address& source, const Mac& mac,
           const vrrp::Settings& settings) const;
};

}  // namespace vx::daemon
