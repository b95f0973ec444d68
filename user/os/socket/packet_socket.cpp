#include "os/socket/packet_socket.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_sched.h>
#include <netinet/in.h>

#include <algorithm>
#include <thread>

#include "os/socket/socket.h"

namespace vx::os {
namespace {

packet_mreq membership(int ifindex, const std::optional<Mac>& mac) {
  if (!mac) return {.mr_ifindex = ifindex, .mr_type = PACKET_MR_PROMISC};
  packet_mreq request{.mr_ifindex = ifindex, .mr_type = PACKET_MR_UNICAST, .mr_alen = ETH_ALEN};
  std::ranges::copy(*mac, std::begin(request.mr_address));
  return request;
}

}  // namespace

PacketSocket::PacketSocket(int type) : socket_(open_socket(AF_PACKET, type, 0)) {}

PacketSocket::~PacketSocket() {
  try {
    std::thread([closing = std::move(socket_)] {}).detach();
  } catch (const std::exception&) {
    socket_ = Fd();  // The host is out of threads.
  }
}

LinuxFrameSocket::LinuxFrameSocket(uint32_t ifindex)
    : ifindex_(static_cast<int>(ifindex)), socket_(SOCK_RAW) {
  set_priority(TC_PRIO_CONTROL);
  // Every router on the interface may advertise and announce at once.
  constexpr int kBurst = 4 << 20;
  enlarge_buffers(socket_.get(), kBurst);
}

int LinuxFrameSocket::send(ByteView frame) const {
  const sockaddr_ll to{.sll_family = AF_PACKET,
                       .sll_protocol = htons(get16(frame, offsetof(ethhdr, h_proto))),
                       .sll_ifindex = ifindex_};
  const auto* address = reinterpret_cast<const sockaddr*>(&to);
  return sendto(socket_.get(), frame.data(), frame.size(), 0, address, sizeof(to)) < 0 ? errno : 0;
}

void LinuxFrameSocket::set_priority(uint32_t priority) {
  set_option(socket_.get(), SOL_SOCKET, SO_PRIORITY, priority, "set a socket's priority");
}

void LinuxFrameSocket::listen_to(const std::optional<Mac>& mac) {
  set_option(socket_.get(), SOL_PACKET, PACKET_ADD_MEMBERSHIP, membership(ifindex_, mac),
             mac ? "add " + to_string(*mac) + " to the interface's filter"
                 : "make the interface promiscuous");
}

void LinuxFrameSocket::stop_listening_to(const std::optional<Mac>& mac) {
  const packet_mreq request = membership(ifindex_, mac);
  setsockopt(socket_.get(), SOL_PACKET, PACKET_DROP_MEMBERSHIP, &request, sizeof(request));
}

}  // namespace vx::os
