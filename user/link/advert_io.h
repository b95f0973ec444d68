// Sends and receives the VRRP adverts of one link.
//
// Adverts are read at the link layer, because the IP stack would discard some of them. When an
// address owner returns, its adverts come from an address that this host is holding. rp_filter
// could discard other adverts.
#pragma once

#include <linux/pkt_sched.h>

#include <functional>
#include <map>
#include <memory>

#include "proto/vrrp/settings.h"
#include "sys/loop.h"
#include "sys/net/link.h"
#include "sys/net/sockets.h"

namespace vx {

class AdvertIo : Immovable {
 public:
  class Receiver {
   public:
    virtual ~Receiver() = default;

    /// `packet` is unchecked.
    virtual void receive(Family family, ByteView packet, const Mac& sender) = 0;
    /// The kernel had no room for some adverts.
    virtual void overflowed(Family family) = 0;
  };

  /// `filter` is the advert filter, or no program.
  AdvertIo(Loop& loop, Sockets& sockets, BpfProgram filter, const Link& link, Receiver& receiver);

  /// Opens the family's sockets, unless they are open.
  void listen(Family family);
  /// Makes a VRRP message for one destination, whose address may be part of the checksum.
  using Encoder = std::function<Bytes(const wire::IpHeader&)>;
  /// Sends a message to the multicast group, or to each peer. `mac` is the source of a multicast
  /// frame. Returns 0, or the errno of a send that failed.
  int send(const Encoder& encode, const Address& source, const Mac& mac,
           const vrrp::Settings& settings);

  /// This socket also sends the link's other control frames, such as announcements.
  FrameSocket& frames() { return *frames_; }
  void set_priority(uint32_t priority);
  void set_tos(uint8_t tos) { tos_ = tos; }

 private:
  struct Channel {
    Channel(AdvertIo& io, Family family);

    std::unique_ptr<PacketTap> input;
    std::unique_ptr<RawSocket> output;
    Loop::Watch watch;
  };

  Loop& loop_;
  Sockets& sockets_;
  BpfProgram filter_;
  uint32_t ifindex_;
  bool is_tunnel_;
  Receiver& receiver_;
  uint32_t priority_ = TC_PRIO_CONTROL;
  uint8_t tos_ = wire::kNetworkControlTos;
  std::unique_ptr<FrameSocket> frames_;
  std::map<Family, Channel> channels_;
};

}  // namespace vx
