// A PacketTap on an AF_PACKET socket.
#pragma once

#include <linux/filter.h>

#include <optional>
#include <span>

#include "os/socket/packet_socket.h"

namespace vx::os {

class LinuxPacketTap final : public PacketTap {
 public:
  /// With `icmpv6_type`, only messages of that type.
  LinuxPacketTap(uint32_t ifindex, Family family, uint8_t protocol,
                 std::optional<uint8_t> icmpv6_type = std::nullopt);
  /// For ARP, as Sockets::tap_arp describes.
  explicit LinuxPacketTap(uint32_t ifindex);

  int fd() const override { return socket_.get(); }
  bool drain(const Reader& read) override;

 private:
  void listen(uint16_t ethertype, std::span<sock_filter> program) const;

  int ifindex_;
  PacketSocket socket_;
};

}  // namespace vx::os
