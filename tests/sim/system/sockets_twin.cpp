// Packet sockets and the control socket.

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>

#include <algorithm>
#include <deque>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "proto/vrrp/advert.h"
#include "proto/wire/frames.h"
#include "sim/system/twins.h"
#include "sys/error.h"

namespace vx::sim {
namespace {

class FrameTwin final : public FrameSocket {
 public:
  FrameTwin(SimProcess& process, uint32_t ifindex) : process_(process), ifindex_(ifindex) {}
  ~FrameTwin() override {
    while (!macs_.empty()) forget(macs_.back());
  }

  int send(ByteView frame) const override {
    if (process_.call_fails("send")) return ENOBUFS;
    if (!process_.kernel.find(ifindex_)) return ENXIO;
    process_.kernel.transmit(ifindex_, frame);
    return 0;
  }

  void set_priority(uint32_t /*priority*/) override { process_.call(); }

  void listen_to(const std::optional<Mac>& mac) override {
    if (process_.call_fails("listen to a MAC")) throw system_error("listen to a MAC", ENOMEM);
    if (SimLink* link = process_.kernel.find(ifindex_)) link->socket_macs.insert(mac);
    macs_.push_back(mac);
  }

  void stop_listening_to(const std::optional<Mac>& mac) override {
    process_.call();
    forget(mac);
  }

 private:
  void forget(std::optional<Mac> mac) {
    macs_.erase(std::ranges::find(macs_, mac));
    if (SimLink* link = process_.kernel.find(ifindex_)) link->socket_macs.extract(mac);
  }

  SimProcess& process_;
  uint32_t ifindex_;
  std::vector<std::optional<Mac>> macs_;
};

class TapTwin final : public PacketTap {
 public:
  using Wanted = std::function<bool(const BpfPacket&)>;

  TapTwin(SimProcess& process, uint32_t ifindex, Wanted is_wanted, const BpfProgram& filter = {})
      : process_(process),
        ifindex_(ifindex),
        is_wanted_(std::move(is_wanted)),
        filter_(filter ? process.kernel.programs.at(filter.id) : LoadedProgram{}),
        descriptor_(process, [this] { return !queue_.empty(); }),
        registration_(process.kernel.sockets.taps, std::bind_front(&TapTwin::offer, this)) {}

  int fd() const override { return descriptor_.number(); }

  bool drain(const Reader& read) override {
    for (process_.call(); !queue_.empty(); process_.call()) {
      const Bytes frame = std::move(queue_.front());
      queue_.pop_front();
      Mac sender{};
      std::ranges::copy(ByteView(frame).subspan(ETH_ALEN, ETH_ALEN), sender.begin());
      read(ByteView(frame).subspan(ETH_HLEN), sender);
    }
    return !std::exchange(has_overflowed_, false);
  }

 private:
  static constexpr size_t kRoom = 64;

  void offer(const BpfPacket& packet) {
    const ByteView frame = packet.bytes();
    if (packet.ifindex != ifindex_ || packet.pkt_type == PACKET_OTHERHOST || !is_wanted_(packet))
      return;
    if (filter_.id != 0) {
      BpfPacket from_ip(frame.subspan(ETH_HLEN), ifindex_);
      from_ip.protocol = packet.protocol;
      if (process_.kernel.bpf.run(filter_, from_ip) == 0) return;
    }
    has_overflowed_ |= queue_.size() == kRoom;
    if (queue_.size() < kRoom) queue_.emplace_back(frame.begin(), frame.end());
    process_.wake();
  }

  SimProcess& process_;
  uint32_t ifindex_;
  Wanted is_wanted_;
  LoadedProgram filter_;
  std::deque<Bytes> queue_;
  bool has_overflowed_ = false;
  SimProcess::Descriptor descriptor_;
  Registration<void(const BpfPacket&)> registration_;
};

TapTwin::Wanted ip_packets(Family family, uint8_t protocol,
                           std::optional<uint8_t> icmpv6_type = std::nullopt) {
  return [=](const BpfPacket& packet) {
    const bool ipv4 = family == Family::ipv4;
    const ByteView ip = packet.bytes().subspan(ETH_HLEN);
    return packet.protocol == htons(ipv4 ? ETH_P_IP : ETH_P_IPV6) && ip[ipv4 ? 9 : 6] == protocol &&
           (!icmpv6_type || ip[wire::ip_header_size(family)] == icmpv6_type);
  };
}

bool is_arp_for_daemon(const BpfPacket& packet) {
  return packet.protocol == htons(ETH_P_ARP) &&
         (packet.pkt_type == PACKET_HOST || packet.bytes().size() > ETH_HLEN + wire::kArpSize);
}

class RawTwin final : public RawSocket {
 public:
  RawTwin(SimProcess& process, uint32_t ifindex) : process_(process), ifindex_(ifindex) {}

  int send(const wire::IpHeader& header, ByteView payload) const override {
    if (process_.call_fails("send")) return ENOBUFS;
    const SimLink* link = process_.kernel.find(ifindex_);
    if (!link || !link->lan) return ENETUNREACH;
    const Mac peer = own_mac(*link->lan, header.destination.bytes().back() - 1U);
    process_.kernel.transmit(ifindex_, wire::ip_frame(peer, link->link.mac, header, payload));
    return 0;
  }

  void set_priority(uint32_t /*priority*/) override { process_.call(); }

 private:
  SimProcess& process_;
  uint32_t ifindex_;
};

class PortTwin final : public ReservedPort {
 public:
  explicit PortTwin(uint16_t number) : number_(number) {}

  uint16_t number() const override { return number_; }

 private:
  uint16_t number_;
};

// The simulated switch floods all multicast, so a membership changes nothing.
class MembershipsTwin final : public GroupMemberships {
 public:
  explicit MembershipsTwin(SimProcess& process) : process_(process) {}

  int join(uint32_t /*ifindex*/, const Address& /*group*/) override {
    return process_.call_fails("join a group") ? ENOMEM : 0;
  }

 private:
  SimProcess& process_;
};

class ConnectionTwin final : public Connection {
 public:
  ConnectionTwin(SimProcess& process, std::shared_ptr<Exchange> exchange)
      : process_(process),
        exchange_(std::move(exchange)),
        descriptor_(process, [this] { return !exchange_->request.empty(); }) {}
  ~ConnectionTwin() override { exchange_->is_closed = true; }

  int fd() const override { return descriptor_.number(); }
  int64_t read(std::span<char> buffer) override {
    process_.call();
    const size_t size = exchange_->request.copy(buffer.data(), buffer.size());
    exchange_->request.erase(0, size);
    return size == 0 ? -EAGAIN : static_cast<int64_t>(size);
  }
  int64_t write(std::string_view text) override {
    process_.call();
    exchange_->response += text;
    return std::ssize(text);
  }
  void shut_down() override { exchange_->is_closed = true; }
  bool has_hung_up() const override { return exchange_->is_closed; }
  bool is_from_root() const override { return true; }

 private:
  SimProcess& process_;
  std::shared_ptr<Exchange> exchange_;
  SimProcess::Descriptor descriptor_;
};

class ControlTwin final : public ListeningSocket {
 public:
  explicit ControlTwin(SimProcess& process)
      : process_(process),
        descriptor_(process, [this] { return !process_.control_backlog.empty(); }) {}

  int fd() const override { return descriptor_.number(); }
  std::unique_ptr<Connection> accept() override {
    if (process_.call_fails("accept")) return nullptr;
    auto connection = std::make_unique<ConnectionTwin>(process_, process_.control_backlog.front());
    process_.control_backlog.pop_front();
    return connection;
  }

 private:
  SimProcess& process_;
  SimProcess::Descriptor descriptor_;
};

class SocketsTwin final : public Sockets {
 public:
  explicit SocketsTwin(SimProcess& process) : process_(process) {}

  std::unique_ptr<FrameSocket> open_frames(uint32_t ifindex) override {
    return open<FrameTwin>(process_, ifindex);
  }
  std::unique_ptr<PacketTap> tap_adverts(uint32_t ifindex, Family family,
                                         const BpfProgram& filter) override {
    return open<TapTwin>(process_, ifindex, ip_packets(family, vrrp::kProtocol), filter);
  }
  std::unique_ptr<PacketTap> tap_router_solicitations(uint32_t ifindex) override {
    return open<TapTwin>(process_, ifindex,
                         ip_packets(Family::ipv6, IPPROTO_ICMPV6, ND_ROUTER_SOLICIT));
  }
  std::unique_ptr<PacketTap> tap_neighbor_adverts(uint32_t ifindex) override {
    return open<TapTwin>(process_, ifindex,
                         ip_packets(Family::ipv6, IPPROTO_ICMPV6, ND_NEIGHBOR_ADVERT));
  }
  std::unique_ptr<PacketTap> tap_arp(uint32_t ifindex) override {
    return open<TapTwin>(process_, ifindex, is_arp_for_daemon);
  }
  std::unique_ptr<UdpSocket> open_udp(const Socket& where, uint32_t ifindex) override {
    if (process_.call_fails("open a socket")) throw system_error("open a socket", EMFILE);
    return make_udp_twin(process_, where, ifindex);
  }
  std::unique_ptr<RawSocket> open_raw(uint32_t ifindex, Family /*family*/) override {
    return open<RawTwin>(process_, ifindex);
  }
  std::unique_ptr<ReservedPort> reserve_port(Family /*family*/,
                                             std::optional<uint16_t> wanted) override {
    return open<PortTwin>(wanted.value_or(static_cast<uint16_t>(process_.next() | 0xc000U)));
  }
  std::unique_ptr<GroupMemberships> make_memberships() override {
    return std::make_unique<MembershipsTwin>(process_);
  }
  // The simulated hosts have no TCP, and nothing beyond their LANs to ping.
  std::unique_ptr<EchoSocket> open_echo(Family /*family*/) override {
    throw system_error("open a socket", EPROTONOSUPPORT);
  }
  std::unique_ptr<TcpClient> open_tcp(Family /*family*/) override {
    throw system_error("open a socket", EPROTONOSUPPORT);
  }
  std::unique_ptr<ListeningSocket> listen_tcp(const Socket& /*where*/,
                                              const std::string& action) override {
    throw system_error(action, EPROTONOSUPPORT);
  }
  std::unique_ptr<ListeningSocket> listen_control(
      const std::filesystem::path& /*run_dir*/) override {
    return open<ControlTwin>(process_);
  }
  std::unique_ptr<Resource> lock_namespace() override { return std::make_unique<Resource>(); }
  uint64_t namespace_cookie() override { return 1; }

 private:
  template <typename Twin, typename... Arguments>
  std::unique_ptr<Twin> open(Arguments&&... arguments) {
    if (process_.call_fails("open a socket")) throw system_error("open a socket", EMFILE);
    return std::make_unique<Twin>(std::forward<Arguments>(arguments)...);
  }

  SimProcess& process_;
};

}  // namespace

std::unique_ptr<Sockets> make_sockets_twin(SimProcess& process) {
  return std::make_unique<SocketsTwin>(process);
}

}  // namespace vx::sim
