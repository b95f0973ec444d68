#include "net/advert_socket.h"

#include <linux/pkt_sched.h>
#include <netinet/in.h>

#include "vrrp/advert.h"

namespace vx::net {
namespace {

// Seconds of adverts from 255 routers, so that a stalled daemon finds them all when it resumes.
constexpr int kReceiveBuffer = 2 << 20;
// Adverts for a dead peer wait in its neighbour queue, about 200 kB of them, and count against the
// socket. There must be room left for the living.
constexpr int kSendBuffer = 32 << 20;

Fd open_raw(uint32_t ifindex, Family family) {
  const bool ipv4 = family == Family::ipv4;
  Fd fd = open_socket(socket_family(family), SOCK_RAW, vrrp::kProtocol);
  discard_input(fd.get());
  enlarge_buffers(fd.get(), kSendBuffer);
  set_option(fd.get(), SOL_SOCKET, SO_BINDTOIFINDEX, ifindex, "bind a socket to the interface");
  set_option(fd.get(), ipv4 ? SOL_IP : SOL_IPV6, ipv4 ? IP_HDRINCL : IPV6_HDRINCL, 1,
             "set up a raw socket");
  join_group(fd.get(), ifindex, vrrp::multicast_group(family));
  return fd;
}

}  // namespace

AdvertSocket::AdvertSocket(uint32_t ifindex, Family family)
    : ifindex_(ifindex), input_(ifindex, family, vrrp::kProtocol), raw_(open_raw(ifindex, family)) {
  enlarge_buffers(input_.fd(), kReceiveBuffer);
  set_priority(TC_PRIO_CONTROL);
}

void AdvertSocket::set_priority(uint32_t priority) const {
  set_option(raw_.get(), SOL_SOCKET, SO_PRIORITY, priority, "set a socket's priority");
}

int AdvertSocket::send_packet(const wire::IpHeader& header, ByteView payload) const {
  const Bytes packet = wire::build_ip(header, payload);
  SocketAddress to(header.destination, ifindex_);
  return sendto(raw_.get(), packet.data(), packet.size(), 0, to.get(), to.size()) < 0 ? errno : 0;
}

}  // namespace vx::net
