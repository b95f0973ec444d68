// A PacketTap on an AF_PACKET socket.
#pragma once

#include <optional>

#include "os/socket/packet_socket.h"

namespace vx::os {

class LinuxPacketTap final : public PacketTap {
 public:
  /// With `icmpv6_type`, only messages of that type.
  LinuxPacketTap(uint32_t ifindex, Family family, uint8_t protocol,
                 std::optional<uint8_t> icmpv6_type = std::nullopt);

  int fd() const override { return socket_.get(); }
  bool drain(const Reader& read) override;

 private:
  int ifindex_;
  PacketSocket socket_;
};

}  // namespace vx::os
