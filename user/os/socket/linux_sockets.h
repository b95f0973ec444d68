// sys/net/sockets.h on Linux.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "os/socket/namespace_lock.h"
#include "os/socket/socket.h"
#include "sys/net/sockets.h"

namespace vx::os {

class LinuxSockets final : public Sockets {
 public:
  std::unique_ptr<FrameSocket> open_frames(uint32_t ifindex) override;
  std::unique_ptr<PacketTap> tap_adverts(uint32_t ifindex, Family family,
                                         const BpfProgram& filter) override;
  std::unique_ptr<PacketTap> tap_router_solicitations(uint32_t ifindex) override;
  std::unique_ptr<PacketTap> tap_neighbor_adverts(uint32_t ifindex) override;
  std::unique_ptr<PacketTap> tap_arp(uint32_t ifindex) override;
  std::unique_ptr<EchoSocket> open_echo(Family family) override;
  std::unique_ptr<TcpClient> open_tcp(Family family) override;
  std::unique_ptr<UdpSocket> open_udp(const Socket& where, uint32_t ifindex) override;
  std::unique_ptr<RawSocket> open_raw(uint32_t ifindex, Family family) override;
  std::unique_ptr<ReservedPort> reserve_port(Family family,
                                             std::optional<uint16_t> wanted) override;
  std::unique_ptr<GroupMemberships> make_memberships() override;
  std::unique_ptr<ListeningSocket> listen_tcp(const Socket& where,
                                              const std::string& action) override;
  std::unique_ptr<ListeningSocket> listen_control(const std::filesystem::path& run_dir) override;
  std::unique_ptr<Resource> lock_namespace() override;
  uint64_t namespace_cookie() override;
};

}  // namespace vx::os
