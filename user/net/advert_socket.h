// VRRP packets of one family on one interface.
#pragma once

#include "net/packet_tap.h"
#include "wire/ip.h"

namespace vx::net {

/// Adverts are read at the link layer. The IP stack would discard those of a returning address
/// owner, whose source address its stand-in holds, and others at the whim of rp_filter.
class AdvertSocket {
 public:
  AdvertSocket(uint32_t ifindex, Family family);

  const PacketTap& input() const { return input_; }
  void set_priority(uint32_t priority) const;
  /// Through the IP stack, which routes it and resolves the neighbour. Returns 0 or an errno.
  int send_packet(const wire::IpHeader& header, ByteView payload) const;

 private:
  uint32_t ifindex_;
  PacketTap input_;
  Fd raw_;  // Also holds the group, and keeps the stack from answering "protocol unreachable".
};

}  // namespace vx::net
