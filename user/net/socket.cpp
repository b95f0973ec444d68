#include "net/socket.h"

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_sched.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>
#include <random>
#include <thread>

namespace vx::net {
namespace {

packet_mreq membership(int ifindex, const Mac& mac) {
  packet_mreq request{.mr_ifindex = ifindex, .mr_type = PACKET_MR_UNICAST, .mr_alen = ETH_ALEN};
  std::ranges::copy(mac, std::begin(request.mr_address));
  return request;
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
  SocketAddress address(group, ifindex);
  group_req request{.gr_interface = ifindex};
  std::memcpy(&request.gr_group, address.get(), address.size());
  const int level = group.family() == Family::ipv4 ? SOL_IP : SOL_IPV6;
  if (setsockopt(fd, level, MCAST_JOIN_GROUP, &request, sizeof(request)) == 0) return;
  if (const int code = errno; code != EADDRINUSE)
    throw system_error("join " + to_string(group), code);
}

std::optional<ucred> peer_of(int fd) {
  ucred peer{};
  socklen_t size = sizeof(peer);
  return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 ? std::optional(peer)
                                                                    : std::nullopt;
}

PacketSocket::PacketSocket(int type) : socket_(open_socket(AF_PACKET, type, 0)) {}

PacketSocket::~PacketSocket() {
  try {
    std::thread([closing = std::move(socket_)] {}).detach();
  } catch (const std::exception&) {
    socket_ = Fd();  // The host is out of threads.
  }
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

FrameSocket::FrameSocket(uint32_t ifindex)
    : ifindex_(static_cast<int>(ifindex)), socket_(SOCK_RAW) {
  set_option(socket_.get(), SOL_SOCKET, SO_PRIORITY, TC_PRIO_CONTROL, "set a socket's priority");
  // Every router on the interface may advertise and announce at once.
  constexpr int kBurst = 4 << 20;
  enlarge_buffers(socket_.get(), kBurst);
}

int FrameSocket::send(ByteView frame) const {
  const sockaddr_ll to{.sll_family = AF_PACKET,
                       .sll_protocol = htons(get16(frame, offsetof(ethhdr, h_proto))),
                       .sll_ifindex = ifindex_};
  const auto* address = reinterpret_cast<const sockaddr*>(&to);
  return sendto(socket_.get(), frame.data(), frame.size(), 0, address, sizeof(to)) < 0 ? errno : 0;
}

void FrameSocket::listen_to(const Mac& mac) const {
  set_option(socket_.get(), SOL_PACKET, PACKET_ADD_MEMBERSHIP, membership(ifindex_, mac),
             "add " + to_string(mac) + " to the interface's filter");
}

void FrameSocket::stop_listening_to(const Mac& mac) const {
  const packet_mreq request = membership(ifindex_, mac);
  setsockopt(socket_.get(), SOL_PACKET, PACKET_DROP_MEMBERSHIP, &request, sizeof(request));
}

ReservedPort::ReservedPort(Family family, std::optional<uint16_t> wanted)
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

}  // namespace vx::net
