#include "os/socket/udp_socket.h"

#include <linux/pkt_sched.h>
#include <netinet/in.h>

#include <array>
#include <bit>
#include <cstring>

#include "os/socket/socket.h"
#include "proto/wire/ip.h"

namespace vx::os {
namespace {

constexpr int kMostDatagramsAtOnce = 256;
constexpr int kUdpBuffer = 8 << 20;  // For a request from each of thousands of routers at once.

template <typename Raw>
Address address_from(const Raw& raw) {
  return Address(std::bit_cast<std::array<uint8_t, sizeof(Raw)>>(raw));
}

template <typename Value>
Value copied_from(const void* data) {
  Value value{};
  std::memcpy(&value, data, sizeof(value));
  return value;
}

UdpSocket::Path path_of(Family family, const sockaddr_storage& from, const cmsghdr& control) {
  if (family == Family::ipv4) {
    const auto remote = copied_from<sockaddr_in>(&from);
    const auto info = copied_from<in_pktinfo>(CMSG_DATA(&control));
    return {{address_from(remote.sin_addr), ntohs(remote.sin_port)},
            address_from(info.ipi_addr),
            static_cast<uint32_t>(info.ipi_ifindex)};
  }
  const auto remote = copied_from<sockaddr_in6>(&from);
  const auto info = copied_from<in6_pktinfo>(CMSG_DATA(&control));
  return {{address_from(remote.sin6_addr), ntohs(remote.sin6_port)},
          address_from(info.ipi6_addr),
          info.ipi6_ifindex};
}

}  // namespace

LinuxUdpSocket::LinuxUdpSocket(const Socket& where, uint32_t ifindex)
    : family_(where.address.family()), socket_(open_socket(socket_family(family_), SOCK_DGRAM, 0)) {
  const std::string action = "listen on UDP " + to_string(where);
  const bool ipv4 = family_ == Family::ipv4;
  const int level = ipv4 ? SOL_IP : SOL_IPV6;
  enlarge_buffers(fd(), kUdpBuffer);
  set_option(fd(), level, ipv4 ? IP_PKTINFO : IPV6_RECVPKTINFO, 1, action);
  set_option(fd(), level, ipv4 ? IP_TOS : IPV6_TCLASS, int{wire::kNetworkControlTos}, action);
  // The highest that needs no privilege. Setting the TOS has changed the priority.
  set_option(fd(), SOL_SOCKET, SO_PRIORITY, TC_PRIO_INTERACTIVE, action);
  if (!ipv4) set_option(fd(), SOL_IPV6, IPV6_V6ONLY, 1, action);
  if (ifindex != 0) set_option(fd(), SOL_SOCKET, SO_BINDTOIFINDEX, ifindex, action);
  SocketAddress address(where.address, ifindex, where.port);
  checked(bind(fd(), address.get(), address.size()), action);
}

int LinuxUdpSocket::send(const Path& path, ByteView payload) const {
  return send_from(fd(), path, payload);
}

void LinuxUdpSocket::drain(const std::function<void(ByteView payload, const Path& path)>& read) {
  std::array<uint8_t, 1280> buffer{};
  for (int i = 0; i < kMostDatagramsAtOnce; i++) {
    sockaddr_storage from{};
    iovec data{buffer.data(), buffer.size()};
    alignas(cmsghdr) std::array<uint8_t, CMSG_SPACE(sizeof(in6_pktinfo))> control{};
    msghdr header{&from, sizeof(from), &data, 1, control.data(), control.size()};
    const ssize_t size = recvmsg(fd(), &header, 0);
    if (size < 0) return;
    if (const cmsghdr* info = CMSG_FIRSTHDR(&header))
      read(ByteView(buffer).first(static_cast<size_t>(size)), path_of(family_, from, *info));
  }
}

}  // namespace vx::os
