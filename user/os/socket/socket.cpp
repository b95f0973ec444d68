#include "os/socket/socket.h"

#include <linux/filter.h>
#include <netinet/in.h>

#include <array>
#include <cstring>
#include <utility>

namespace vx::os {
namespace {

template <typename Info>
void set_control(msghdr& header, int level, int type, const Info& info) {
  header.msg_controllen = CMSG_SPACE(sizeof(info));
  auto* control = static_cast<cmsghdr*>(header.msg_control);
  control->cmsg_len = CMSG_LEN(sizeof(info));
  control->cmsg_level = level;
  control->cmsg_type = type;
  std::memcpy(CMSG_DATA(control), &info, sizeof(info));
}

}  // namespace

Fd open_socket(int domain, int type, int protocol) {
  Fd fd(socket(domain, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol));
  if (fd) return fd;
  const bool no_packet_sockets = errno == EAFNOSUPPORT && domain == AF_PACKET;
  throw system_error(
      "open a socket", errno,
      no_packet_sockets ? "the kernel needs CONFIG_PACKET (modprobe af_packet)" : "");
}

void enlarge_buffers(int fd, int bytes) {
  for (const auto& [forced, capped] :
       {std::pair(SO_RCVBUFFORCE, SO_RCVBUF), {SO_SNDBUFFORCE, SO_SNDBUF}}) {
    if (setsockopt(fd, SOL_SOCKET, forced, &bytes, sizeof(bytes)) != 0) {
      setsockopt(fd, SOL_SOCKET, capped, &bytes, sizeof(bytes));
    }
  }
}

void discard_input(int fd) {
  sock_filter reject BPF_STMT(BPF_RET | BPF_K, 0);
  set_option(fd, SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog{1, &reject}, "filter a socket");
}

void join_group(int fd, uint32_t ifindex, const Address& group) {
  if (const int code = try_to_join(fd, ifindex, group))
    throw system_error("join " + to_string(group), code);
}

int try_to_join(int fd, uint32_t ifindex, const Address& group) {
  SocketAddress address(group, ifindex);
  group_req request{.gr_interface = ifindex};
  std::memcpy(&request.gr_group, address.get(), address.size());
  const int level = group.family() == Family::ipv4 ? SOL_IP : SOL_IPV6;
  if (setsockopt(fd, level, MCAST_JOIN_GROUP, &request, sizeof(request)) == 0) return 0;
  return errno == EADDRINUSE ? 0 : errno;
}

int send_from(int fd, const arbiter::Path& path, ByteView payload) {
  SocketAddress address(path.remote.address, path.ifindex, path.remote.port);
  iovec data{const_cast<uint8_t*>(payload.data()), payload.size()};
  alignas(cmsghdr) std::array<uint8_t, CMSG_SPACE(sizeof(in6_pktinfo))> control{};
  msghdr header{address.get(), address.size(), &data, 1, control.data()};
  if (path.local.family() == Family::ipv4) {
    in_pktinfo info{static_cast<int>(path.ifindex)};
    std::memcpy(&info.ipi_spec_dst, path.local.bytes().data(), sizeof(info.ipi_spec_dst));
    set_control(header, IPPROTO_IP, IP_PKTINFO, info);
  } else {
    in6_pktinfo info{.ipi6_ifindex = path.ifindex};
    std::memcpy(&info.ipi6_addr, path.local.bytes().data(), sizeof(info.ipi6_addr));
    set_control(header, IPPROTO_IPV6, IPV6_PKTINFO, info);
  }
  return sendmsg(fd, &header, 0) < 0 ? errno : 0;
}

std::optional<ucred> peer_of(int fd) {
  ucred peer{};
  socklen_t size = sizeof(peer);
  return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 ? std::optional(peer)
                                                                    : std::nullopt;
}

uint64_t namespace_cookie() {
  const Fd socket = open_socket(AF_UNIX, SOCK_DGRAM, 0);
  uint64_t cookie = 0;
  socklen_t size = sizeof(cookie);
  if (getsockopt(socket.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &size) != 0)
    throw system_error("identify the network namespace", errno,
                       "vrrp-xdp needs Linux 6.1 or later");
  return cookie;
}

SocketAddress::SocketAddress(const Address& address, uint32_t ifindex, uint16_t port)
    : size_(address.family() == Family::ipv4 ? sizeof(sockaddr_in) : sizeof(sockaddr_in6)) {
  if (address.family() == Family::ipv4) {
    sockaddr_in ipv4{.sin_family = AF_INET, .sin_port = htons(port)};
    std::memcpy(&ipv4.sin_addr, address.bytes().data(), sizeof(ipv4.sin_addr));
    std::memcpy(&storage_, &ipv4, sizeof(ipv4));
  } else {
    sockaddr_in6 ipv6{.sin6_family = AF_INET6, .sin6_port = htons(port), .sin6_scope_id = ifindex};
    std::memcpy(&ipv6.sin6_addr, address.bytes().data(), sizeof(ipv6.sin6_addr));
    std::memcpy(&storage_, &ipv6, sizeof(ipv6));
  }
}

}  // namespace vx::os
