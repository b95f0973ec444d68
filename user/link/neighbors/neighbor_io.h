// The ARP and ND that the daemon itself sends and reads on one Ethernet link: questions to other
// hosts, their answers, and peer messages.
#pragma once

#include <memory>
#include <optional>

#include "link/link_cache.h"
#include "proto/vrrp/peer_message.h"
#include "sys/listeners.h"
#include "sys/loop.h"
#include "sys/net/sockets.h"

namespace vx {

class NeighborIo : Immovable {
 public:
  using OnMessage = std::function<void(const vrrp::PeerMessage&, const Mac& sender)>;

  NeighborIo(Loop& loop, Sockets& sockets, const LinkCache& links, const FrameSocket& frames,
             uint32_t ifindex, OnMessage on_message);

  /// Starts to read ARP, and so peer messages, or ND. If the host refuses, the next call tries
  /// again.
  void listen(Family family);
  /// Asks whether `target` is there. The question goes to everyone unless `to` is set.
  void ask(const Address& target, const std::optional<Mac>& to = std::nullopt);
  /// Whether `ask` can reach the address.
  bool is_on_link(const Address& address) const;
  void send(const vrrp::PeerMessage& message) const;

  Listeners<const Address&, const Mac&> answers;

 private:
  struct Channel {
    Channel(NeighborIo& io, Family family);

    std::unique_ptr<PacketTap> tap;
    Loop::Watch watch;
  };

  void receive(Family family, ByteView bytes, const Mac& sender) const;

  Loop& loop_;
  Sockets& sockets_;
  const LinkCache& links_;
  const FrameSocket& frames_;
  uint32_t ifindex_;
  OnMessage on_message_;
  std::map<Family, Channel> channels_;
  Notices logged_;
};

}  // namespace vx
