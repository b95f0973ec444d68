// UDP sockets.

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/in.h>

#include <deque>

#include "proto/wire/frames.h"
#include "sim/system/twins.h"

namespace vx::sim {
namespace {

class UdpTwin final : public UdpSocket {
 public:
  UdpTwin(SimProcess& process, const Socket& where, uint32_t ifindex)
      : process_(process),
        where_(where),
        ifindex_(ifindex),
        descriptor_(process, [this] { return !queue_.empty(); }),
        registration_(process.kernel.sockets.taps, std::bind_front(&UdpTwin::offer, this)) {}

  int fd() const override { return descriptor_.number(); }

  int send(const Path& path, ByteView payload) const override {
    if (process_.call_fails("send")) return ENOBUFS;
    const Address& to = path.remote.address;
    const SimLink* link = process_.kernel.find(lan_interface(lan_of(to)));
    if (!link) return ENETUNREACH;
    const wire::IpHeader header{path.local, to, IPPROTO_UDP};
    Bytes udp;
    for (const size_t field :
         {size_t{where_.port}, size_t{path.remote.port}, kHeader + payload.size(), size_t{0}})
      append16(udp, static_cast<uint16_t>(field));
    append(udp, payload);
    const uint16_t checksum = wire::checksum(header, udp);
    set16(udp, 6, checksum == 0 ? 0xffff : checksum);
    process_.kernel.transmit(
        link->link.index,
        wire::ip_frame(own_mac(lan_of(to), to.bytes().back() - 1U), link->link.mac, header, udp));
    return 0;
  }

  void drain(const std::function<void(ByteView payload, const Path& path)>& read) override {
    for (size_t left = kRoom; left > 0; left--) {
      process_.call();
      if (queue_.empty()) return;
      const auto [payload, path] = std::move(queue_.front());
      queue_.pop_front();
      read(payload, path);
    }
  }

 private:
  static constexpr size_t kHeader = 8;
  static constexpr size_t kRoom = 256;

  void offer(const BpfPacket& packet) {
    const Family family = where_.address.family();
    const bool ipv4 = family == Family::ipv4;
    const ByteView ip = packet.bytes().subspan(ETH_HLEN);
    if (packet.pkt_type != PACKET_HOST || packet.protocol != htons(ipv4 ? ETH_P_IP : ETH_P_IPV6) ||
        ip[ipv4 ? 9 : 6] != IPPROTO_UDP || (ifindex_ != 0 && packet.ifindex != ifindex_))
      return;
    const size_t size = address_size(family);
    const size_t header = wire::ip_header_size(family);
    const ByteView udp = ip.subspan(header);
    if (get16(udp, 2) != where_.port || queue_.size() == kRoom) return;
    const Path path{{Address(ip.subspan(header - 2 * size, size)), get16(udp, 0)},
                    Address(ip.subspan(header - size, size)),
                    packet.ifindex};
    queue_.emplace_back(Bytes(udp.begin() + kHeader, udp.end()), path);
    process_.wake();
  }

  SimProcess& process_;
  Socket where_;
  uint32_t ifindex_;
  std::deque<std::pair<Bytes, Path>> queue_;
  SimProcess::Descriptor descriptor_;
  Registration<void(const BpfPacket&)> registration_;
};

}  // namespace

std::unique_ptr<UdpSocket> make_udp_twin(SimProcess& process, const Socket& where,
                                         uint32_t ifindex) {
  return std::make_unique<UdpTwin>(process, where, ifindex);
}

}  // namespace vx::sim
