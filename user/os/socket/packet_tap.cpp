#include "os/socket/packet_tap.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if_arp.h>
#include <netinet/in.h>

#include <array>

#include "os/socket/socket.h"
#include "proto/vrrp/advert.h"

namespace vx::os {
namespace {

constexpr int kLongestDrain = 1024;
constexpr size_t kLargestPacket = 9216;
constexpr auto kAncillary = static_cast<uint32_t>(SKF_AD_OFF);

}  // namespace

LinuxPacketTap::LinuxPacketTap(uint32_t ifindex, Family family, uint8_t protocol,
                               std::optional<uint8_t> icmpv6_type)
    : ifindex_(static_cast<int>(ifindex)), socket_(SOCK_DGRAM) {
  const bool ipv4 = family == Family::ipv4;
  const uint32_t protocol_offset = ipv4 ? 9 : 6;
  // With no type to match, the second test repeats the first.
  const uint32_t type_offset = icmpv6_type ? wire::ip_header_size(Family::ipv6) : protocol_offset;
  auto program = std::to_array<sock_filter>({
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, protocol_offset),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, protocol, 0, 5),
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, type_offset),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, icmpv6_type.value_or(protocol), 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, kAncillary + SKF_AD_PKTTYPE),
      BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, PACKET_OTHERHOST, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, kLargestPacket),
      BPF_STMT(BPF_RET | BPF_K, 0),
  });
  listen(ipv4 ? ETH_P_IP : ETH_P_IPV6, program);
}

LinuxPacketTap::LinuxPacketTap(uint32_t ifindex)
    : ifindex_(static_cast<int>(ifindex)), socket_(SOCK_DGRAM) {
  constexpr uint32_t kOperationOffset = 6;
  constexpr uint32_t kTargetOffset = 24;
  const uint32_t group = get32(vrrp::multicast_group(Family::ipv4).mapped(), 12);
  auto program = std::to_array<sock_filter>({
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, kAncillary + SKF_AD_PKTTYPE),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_BROADCAST, 3, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_HOST, 0, 5),
      BPF_STMT(BPF_LD | BPF_H | BPF_ABS, kOperationOffset),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ARPOP_REPLY, 2, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, kTargetOffset),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, group, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, kLargestPacket),
      BPF_STMT(BPF_RET | BPF_K, 0),
  });
  listen(ETH_P_ARP, program);
}

void LinuxPacketTap::listen(uint16_t ethertype, std::span<sock_filter> program) const {
  const sock_fprog filter{static_cast<uint16_t>(program.size()), program.data()};
  set_option(fd(), SOL_SOCKET, SO_ATTACH_FILTER, filter, "filter a socket");
  const sockaddr_ll link{
      .sll_family = AF_PACKET, .sll_protocol = htons(ethertype), .sll_ifindex = ifindex_};
  checked(bind(fd(), reinterpret_cast<const sockaddr*>(&link), sizeof(link)),
          "listen on the interface");
}

bool LinuxPacketTap::drain(const Reader& read) {
  std::array<uint8_t, kLargestPacket> buffer;
  for (int i = 0; i < kLongestDrain; i++) {
    sockaddr_ll from{};
    socklen_t from_size = sizeof(from);
    const ssize_t size = recvfrom(fd(), buffer.data(), buffer.size(), 0,
                                  reinterpret_cast<sockaddr*>(&from), &from_size);
    if (size < 0) break;
    // The packet was for a VLAN or macvlan on top of the interface.
    if (from.sll_ifindex != ifindex_) continue;
    Mac sender{};
    if (from.sll_halen == sender.size())
      std::copy_n(std::begin(from.sll_addr), sender.size(), sender.begin());
    read(ByteView(buffer).first(static_cast<size_t>(size)), sender);
  }
  tpacket_stats since_last{};
  socklen_t size = sizeof(since_last);
  getsockopt(fd(), SOL_PACKET, PACKET_STATISTICS, &since_last, &size);
  return since_last.tp_drops == 0;
}

}  // namespace vx::os
