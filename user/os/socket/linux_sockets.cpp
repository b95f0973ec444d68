#include "os/socket/linux_sockets.h"

#include <linux/pkt_sched.h>
#include <netinet/icmp6.h>

#include <random>
#include <vector>

#include "os/bpf/handles.h"
#include "os/socket/control_socket.h"
#include "os/socket/echo_socket.h"
#include "os/socket/packet_tap.h"
#include "os/socket/stream_socket.h"
#include "os/socket/udp_socket.h"
#include "proto/vrrp/advert.h"

namespace vx::os {
namespace {

// Room for several seconds of adverts from 255 routers, so that a stalled daemon finds them all
// when it resumes.
constexpr int kAdvertReceiveBuffer = 2 << 20;
// Adverts for a dead peer wait in its neighbour queue, about 200 kB of them, and count against the
// socket's buffer. The buffer must still have room for adverts to the other peers.
constexpr int kAdvertSendBuffer = 32 << 20;

class LinuxRawSocket final : public RawSocket {
 public:
  LinuxRawSocket(uint32_t ifindex, Family family)
      : ifindex_(ifindex), socket_(open_socket(socket_family(family), SOCK_RAW, vrrp::kProtocol)) {
    const bool ipv4 = family == Family::ipv4;
    const int fd = socket_.get();
    discard_input(fd);
    enlarge_buffers(fd, kAdvertSendBuffer);
    set_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, ifindex, "bind a socket to the interface");
    set_option(fd, ipv4 ? SOL_IP : SOL_IPV6, ipv4 ? IP_HDRINCL : IPV6_HDRINCL, 1,
               "set up a raw socket");
    join_group(fd, ifindex, vrrp::multicast_group(family));
  }

  int send(const wire::IpHeader& header, ByteView payload) const override {
    const Bytes packet = wire::build_ip(header, payload);
    SocketAddress to(header.destination, ifindex_);
    const ssize_t sent =
        sendto(socket_.get(), packet.data(), packet.size(), 0, to.get(), to.size());
    return sent < 0 ? errno : 0;
  }

  void set_priority(uint32_t priority) override {
    set_option(socket_.get(), SOL_SOCKET, SO_PRIORITY, priority, "set a socket's priority");
  }

 private:
  uint32_t ifindex_;
  Fd socket_;
};

class BoundPort final : public ReservedPort {
 public:
  BoundPort(Family family, std::optional<uint16_t> wanted)
      : socket_(open_socket(socket_family(family), SOCK_DGRAM, 0)) {
    constexpr uint32_t kFirst = 49152;
    constexpr uint32_t kCount = 16384;
    static_assert(kFirst % kCount == 0);
    discard_input(socket_.get());
    const Address any(Bytes(address_size(family), 0));
    const uint32_t start = (wanted ? *wanted : std::random_device{}()) % kCount;
    for (uint32_t i = 0; i < kCount; i++) {
      number_ = static_cast<uint16_t>(kFirst + ((start + i) % kCount));
      SocketAddress address(any, 0, number_);
      if (bind(socket_.get(), address.get(), address.size()) == 0) return;
    }
    throw system_error("reserve a UDP port for BFD", errno);
  }

  uint16_t number() const override { return number_; }

 private:
  Fd socket_;
  uint16_t number_ = 0;
};

class SocketMemberships final : public GroupMemberships {
 public:
  int join(uint32_t ifindex, const Address& group) override {
    // A socket can join only a few hundred groups, so open another when the last is full.
    if (!sockets_.empty() && try_to_join(sockets_.back().get(), ifindex, group) == 0) return 0;
    Fd another = open_socket(socket_family(group.family()), SOCK_DGRAM, 0);
    const int code = try_to_join(another.get(), ifindex, group);
    if (code == 0) sockets_.push_back(std::move(another));
    return code;
  }

 private:
  std::vector<Fd> sockets_;
};

struct HeldSocket final : Resource {
  explicit HeldSocket(Fd opened) : socket(std::move(opened)) {}

  Fd socket;
};

}  // namespace

std::unique_ptr<FrameSocket> LinuxSockets::open_frames(uint32_t ifindex) {
  return std::make_unique<LinuxFrameSocket>(ifindex);
}

std::unique_ptr<PacketTap> LinuxSockets::tap_adverts(uint32_t ifindex, Family family,
                                                     const BpfProgram& filter) {
  auto tap = std::make_unique<LinuxPacketTap>(ifindex, family, vrrp::kProtocol);
  enlarge_buffers(tap->fd(), kAdvertReceiveBuffer);
  if (filter) set_option(tap->fd(), SOL_SOCKET, SO_ATTACH_BPF, fd_of(filter), "filter a socket");
  return tap;
}

std::unique_ptr<PacketTap> LinuxSockets::tap_router_solicitations(uint32_t ifindex) {
  return std::make_unique<LinuxPacketTap>(ifindex, Family::ipv6, IPPROTO_ICMPV6, ND_ROUTER_SOLICIT);
}

std::unique_ptr<PacketTap> LinuxSockets::tap_neighbor_adverts(uint32_t ifindex) {
  return std::make_unique<LinuxPacketTap>(ifindex, Family::ipv6, IPPROTO_ICMPV6,
                                          ND_NEIGHBOR_ADVERT);
}

std::unique_ptr<PacketTap> LinuxSockets::tap_arp(uint32_t ifindex) {
  auto tap = std::make_unique<LinuxPacketTap>(ifindex);
  enlarge_buffers(tap->fd(), kAdvertReceiveBuffer);
  return tap;
}

std::unique_ptr<EchoSocket> LinuxSockets::open_echo(Family family) {
  return std::make_unique<LinuxEchoSocket>(family);
}

std::unique_ptr<TcpClient> LinuxSockets::open_tcp(Family family) { return open_tcp_client(family); }

std::unique_ptr<UdpSocket> LinuxSockets::open_udp(const Socket& where, uint32_t ifindex) {
  return std::make_unique<LinuxUdpSocket>(where, ifindex);
}

std::unique_ptr<RawSocket> LinuxSockets::open_raw(uint32_t ifindex, Family family) {
  return std::make_unique<LinuxRawSocket>(ifindex, family);
}

std::unique_ptr<ReservedPort> LinuxSockets::reserve_port(Family family,
                                                         std::optional<uint16_t> wanted) {
  return std::make_unique<BoundPort>(family, wanted);
}

std::unique_ptr<GroupMemberships> LinuxSockets::make_memberships() {
  return std::make_unique<SocketMemberships>();
}

std::unique_ptr<ListeningSocket> LinuxSockets::listen_tcp(const Socket& where,
                                                          const std::string& action) {
  Fd listener = open_socket(socket_family(where.address.family()), SOCK_STREAM, 0);
  set_option(listener.get(), SOL_SOCKET, SO_REUSEADDR, 1, action);
  set_option(listener.get(), IPPROTO_IP, IP_FREEBIND, 1, action);
  SocketAddress address(where.address, 0, where.port);
  checked(bind(listener.get(), address.get(), address.size()), action);
  return listen_on(std::move(listener), action);
}

std::unique_ptr<ListeningSocket> LinuxSockets::listen_control(
    const std::filesystem::path& run_dir) {
  return listen_on(bind_control_socket(run_dir), "listen on the control socket");
}

std::unique_ptr<Resource> LinuxSockets::lock_namespace() {
  Fd lock = os::lock_namespace();
  return lock ? std::make_unique<HeldSocket>(std::move(lock)) : nullptr;
}

uint64_t LinuxSockets::namespace_cookie() { return os::namespace_cookie(); }

}  // namespace vx::os
