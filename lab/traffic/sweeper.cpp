// sweeper SINK_INTERFACE LIMIT
//
// Times the recovery of many addresses from one cut, with too few packets to disturb it. Each line
// of input is a probe, "INTERFACE NEXT_HOP SOURCE DESTINATION": an echo that is through once it, or
// its reply, shows on the sink. When all have been through it prints "ready" and the nanoseconds
// that a round of them takes, and repeats the first until that falls silent. Then it prints, as
// JSON, how long after that each was through again.
//
// The probes of one interface and family are tried in order, so each time is an upper bound.

#include <linux/if_ether.h>

#include <fmt/ranges.h>
#include <linux/if_packet.h>
#include <net/if.h>

#include <array>
#include <iostream>
#include <map>
#include <thread>

#include "os/socket/socket.h"
#include "proto/base/time.h"
#include "tool.h"

namespace {

using namespace vx;
using namespace vx::os;

constexpr Duration kRest = 100us;
constexpr int kMissesBeforeRest = 4;
constexpr int kMissesOfACut = 20;
constexpr uint16_t kMark = 0x7678;
constexpr size_t kEchoSize = 8;

struct Probe {
  int socket;
  SocketAddress next_hop;
  Bytes packet;
  Deadline through_at;
};

struct Lane {
  Fd socket;
  std::vector<size_t> probes;
  size_t done = 0;
};

Address address_from(const std::string& text) {
  if (const auto address = Address::parse(text)) return *address;
  throw Error(text + " is not an address");
}

Bytes echo_packet(const Address& source, const Address& destination, size_t number) {
  const bool ipv4 = source.family() == Family::ipv4;
  const wire::IpHeader header{source, destination,
                              ipv4 ? uint8_t{IPPROTO_ICMP} : uint8_t{IPPROTO_ICMPV6}};
  Bytes echo = lab::echo_request(source.family(), kMark, static_cast<uint16_t>(number));
  set16(echo, 2, ipv4 ? wire::checksum(echo) : wire::checksum(header, echo));
  return wire::build_ip(header, echo);
}

// Choosing an IPv6 source would cost more than all the rest of a probe.
void bind_freely(const Fd& socket, SocketAddress source) {
  set_option(socket.get(), SOL_IPV6, IPV6_FREEBIND, 1, "use any source");
  checked(bind(socket.get(), source.get(), source.size()), "choose a source");
}

class Sweeper {
 public:
  Sweeper(const char* sink, Duration limit)
      : sink_(open_socket(AF_PACKET, SOCK_DGRAM, 0)),
        end_(std::chrono::steady_clock::now() + limit) {
    const sockaddr_ll link{.sll_family = AF_PACKET,
                           .sll_protocol = htons(ETH_P_ALL),
                           .sll_ifindex = static_cast<int>(if_nametoindex(sink))};
    checked(bind(sink_.get(), reinterpret_cast<const sockaddr*>(&link), sizeof(link)), "listen");
  }

  // With a header of its own, a raw socket takes the address that it sends to as the next hop.
  void add(const std::string& interface, const Address& next_hop, const Address& source,
           const Address& destination) {
    const uint32_t ifindex = if_nametoindex(interface.c_str());
    Lane& lane = lanes_[{ifindex, source.family()}];
    if (!lane.socket) {
      lane.socket = open_socket(socket_family(source.family()), SOCK_RAW, IPPROTO_RAW);
      set_option(lane.socket.get(), SOL_SOCKET, SO_BINDTOIFINDEX, ifindex, "use " + interface);
      if (source.family() == Family::ipv6) bind_freely(lane.socket, {source, ifindex});
    }
    lane.probes.push_back(probes_.size());
    probes_.push_back(
        {lane.socket.get(), {next_hop, ifindex}, echo_packet(source, destination, probes_.size())});
  }

  void sweep() {
    for (Probe& probe : probes_) probe.through_at.reset();
    for (auto& [key, lane] : lanes_) lane.done = 0;
    for (bool is_done = false; !is_done;) {
      is_done = true;
      for (auto& [key, lane] : lanes_) {
        while (lane.done < lane.probes.size() && attempt(probes_[lane.probes[lane.done]]))
          lane.done++;
        if (lane.done == lane.probes.size()) continue;
        is_done = false;
        if (++misses_ % kMissesBeforeRest == 0 || lanes_.size() == 1) rest();
      }
    }
  }

  /// Returns when the first probe was last through.
  TimePoint await_cut() {
    Probe& first = probes_.at(0);
    TimePoint last = std::chrono::steady_clock::now();
    for (int misses = 0; misses < kMissesOfACut; rest()) {
      misses = attempt(first) ? 0 : misses + 1;
      last = std::exchange(first.through_at, std::nullopt).value_or(last);
    }
    return last;
  }

  void report(TimePoint cut) const {
    std::vector<int64_t> outages;
    outages.reserve(probes_.size());
    for (const Probe& probe : probes_)
      outages.push_back((probe.through_at.value_or(cut) - cut) / 1ns);
    fmt::print("[{}]\n", fmt::join(outages, ","));
  }

 private:
  bool attempt(Probe& probe) {
    if (!probe.through_at)
      sendto(probe.socket, probe.packet.data(), probe.packet.size(), 0, probe.next_hop.get(),
             probe.next_hop.size());
    std::array<uint8_t, 128> packet{};
    for (ssize_t size = 0;
         !probe.through_at && (size = recv(sink_.get(), packet.data(), packet.size(), 0)) > 0;) {
      const ByteView echo = ByteView(packet).first(static_cast<size_t>(size)).last(kEchoSize);
      if (get16(echo, 4) != kMark || get16(echo, 6) >= probes_.size()) continue;
      Deadline& through_at = probes_[get16(echo, 6)].through_at;
      if (!through_at) through_at = std::chrono::steady_clock::now();
    }
    return probe.through_at.has_value();
  }

  void rest() const {
    if (std::chrono::steady_clock::now() > end_)
      throw Error("some probes were not through in time");
    std::this_thread::sleep_for(kRest);
  }

  Fd sink_;
  TimePoint end_;
  std::vector<Probe> probes_;
  std::map<std::pair<uint32_t, Family>, Lane> lanes_;
  int misses_ = 0;
};

void measure(std::span<char*> arguments) {
  const auto limit = arguments.size() == 3 ? parse_duration(arguments[2]) : std::nullopt;
  if (!limit) throw Error("usage: sweeper SINK_INTERFACE LIMIT, as in: sweeper far 30s");
  Sweeper sweeper(arguments[1], *limit);
  for (std::string link, via, from, to; std::cin >> link >> via >> from >> to;)
    sweeper.add(link, address_from(via), address_from(from), address_from(to));
  lab::run_in_real_time();
  sweeper.sweep();
  const TimePoint start = std::chrono::steady_clock::now();  // The next hops are resolved now.
  sweeper.sweep();
  std::cout << "ready " << (std::chrono::steady_clock::now() - start) / 1ns << '\n' << std::flush;
  const TimePoint cut = sweeper.await_cut();
  sweeper.sweep();
  sweeper.report(cut);
}

}  // namespace

int main(int argc, char** argv) { return lab::run_tool(measure, argc, argv); }
