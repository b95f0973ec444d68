#include "os/socket/echo_socket.h"

#include <netinet/icmp6.h>
#include <netinet/in.h>

#include <array>

#include "os/socket/socket.h"

namespace vx::os {
namespace {

constexpr int kMostRepliesAtOnce = 256;
// ICMP_FILTER and ICMP_ECHOREPLY, whose headers clash with others.
constexpr int kIcmpFilter = 1;
constexpr unsigned kEchoReply = 0;
// Requests for a dead neighbour wait in its queue, and count against the socket's buffer.
constexpr int kBuffer = 4 << 20;

}  // namespace

LinuxEchoSocket::LinuxEchoSocket(Family family)
    : family_(family),
      socket_(open_socket(socket_family(family), SOCK_RAW,
                          family == Family::ipv4 ? int{IPPROTO_ICMP} : int{IPPROTO_ICMPV6})) {
  enlarge_buffers(fd(), kBuffer);
  if (family == Family::ipv4) {
    set_option(fd(), SOL_RAW, kIcmpFilter, ~(1U << kEchoReply), "filter a socket");
    return;
  }
  icmp6_filter filter{};
  ICMP6_FILTER_SETBLOCKALL(&filter);
  ICMP6_FILTER_SETPASS(ICMP6_ECHO_REPLY, &filter);
  set_option(fd(), IPPROTO_ICMPV6, ICMP6_FILTER, filter, "filter a socket");
}

int LinuxEchoSocket::send(const Address& to, uint32_t ifindex, ByteView message) const {
  return send_from(fd(), {{to}, Address(Bytes(address_size(family_))), ifindex}, message);
}

void LinuxEchoSocket::drain(const std::function<void(ByteView message)>& read) {
  std::array<uint8_t, 128> buffer{};
  for (int i = 0; i < kMostRepliesAtOnce; i++) {
    const ssize_t size = recv(fd(), buffer.data(), buffer.size(), 0);
    if (size < 0) return;
    const ByteView packet = ByteView(buffer).first(static_cast<size_t>(size));
    const size_t header = family_ == Family::ipv4 ? size_t{buffer[0] & 0xfU} * 4 : 0;
    if (header < packet.size()) read(packet.subspan(header));
  }
}

}  // namespace vx::os
