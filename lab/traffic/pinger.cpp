// pinger ADDRESS INTERVAL LIMIT
//
// Pings at a fixed rate, whether or not replies come, until its input closes or LIMIT has passed.
// Prints "ready" at the first reply and, at the end, the longest silence and the losses after it as
// JSON.

#include <poll.h>

#include <array>
#include <cstring>
#include <iostream>
#include <thread>

#include "os/socket/socket.h"
#include "proto/base/time.h"
#include "tool.h"

namespace {

using namespace vx;
using namespace vx::os;

constexpr Duration kShortestInterval = 50us;
constexpr Duration kStragglers = 20ms;

Duration wall_clock() { return std::chrono::system_clock::now().time_since_epoch(); }

class Pinger {
 public:
  explicit Pinger(const Address& target)
      : ipv4_(target.family() == Family::ipv4),
        socket_(ipv4_ ? open_socket(AF_INET, SOCK_RAW, IPPROTO_ICMP)
                      : open_socket(AF_INET6, SOCK_RAW, IPPROTO_ICMPV6)),
        target_(target, 0) {
    set_option(socket_.get(), SOL_SOCKET, SO_TIMESTAMPNS, 1, "ask for timestamps");
  }

  void send() {
    Bytes echo =
        lab::echo_request(ipv4_ ? Family::ipv4 : Family::ipv6, id_, static_cast<uint16_t>(sent_++));
    if (ipv4_) set16(echo, 2, wire::checksum(echo));
    sendto(socket_.get(), echo.data(), echo.size(), 0, target_.get(), target_.size());
  }

  /// Replies are timed by the kernel, so reading them late does not lengthen a silence.
  void receive() {
    for (;;) {
      std::array<uint8_t, 128> packet{};
      alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
      iovec part{packet.data(), packet.size()};
      msghdr message{.msg_iov = &part,
                     .msg_iovlen = 1,
                     .msg_control = control.data(),
                     .msg_controllen = control.size()};
      if (recvmsg(socket_.get(), &message, 0) < 0) return;
      const ByteView echo =
          ByteView(packet).subspan(ipv4_ ? wire::ip_header_size(Family::ipv4) : 0);
      const cmsghdr* stamp = CMSG_FIRSTHDR(&message);
      if (!stamp || echo[0] != (ipv4_ ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY) || get16(echo, 4) != id_)
        continue;
      timespec at{};
      std::memcpy(&at, CMSG_DATA(stamp), sizeof(at));
      end_silence(at.tv_sec * 1s + at.tv_nsec * 1ns);
      if (received_++ != 0) continue;
      first_answered_ = get16(echo, 6);
      std::cout << "ready\n" << std::flush;
    }
  }

  void report() {
    end_silence(wall_clock());
    const auto [start, length] = std::pair(silence_start_, silence_);
    const auto lost = [this] { return sent_ - std::min(sent_, first_answered_ + received_); };
    if (lost() != 0) std::this_thread::sleep_for(kStragglers);
    receive();
    fmt::print(R"({{"silence_start_ns": {}, "silence_ns": {}, "sent": {}, "lost": {}}})"
               "\n",
               start.count(), length.count(), sent_, lost());
  }

 private:
  void end_silence(Duration at) {
    if (received_ > 0 && at - last_reply_ > silence_) {
      silence_start_ = last_reply_;
      silence_ = at - last_reply_;
    }
    last_reply_ = at;
  }

  bool ipv4_;
  Fd socket_;
  SocketAddress target_;
  uint16_t id_ = static_cast<uint16_t>(getpid());
  uint64_t sent_ = 0;
  uint64_t received_ = 0;
  uint64_t first_answered_ = 0;
  Duration last_reply_{};
  Duration silence_start_{};
  Duration silence_{};
};

bool input_closed() {
  pollfd input{STDIN_FILENO, POLLIN, 0};
  return poll(&input, 1, 0) > 0;
}

void ping(std::span<char*> arguments) {
  const char* usage = "usage: pinger ADDRESS INTERVAL LIMIT, as in: pinger 192.0.2.100 100us 10s";
  if (arguments.size() != 4) throw Error(usage);
  const auto target = Address::parse(arguments[1]);
  const auto interval = parse_duration(arguments[2]);
  const auto limit = parse_duration(arguments[3]);
  if (!target || !interval || !limit || *interval < kShortestInterval) throw Error(usage);

  lab::run_in_real_time();
  Pinger pinger(*target);
  const TimePoint end = std::chrono::steady_clock::now() + *limit;
  for (TimePoint next = std::chrono::steady_clock::now(); next < end && !input_closed();) {
    pinger.send();
    next = std::max(next + *interval, std::chrono::steady_clock::now() + *interval / 4);
    std::this_thread::sleep_until(next);
    pinger.receive();
  }
  pinger.report();
}

}  // namespace

int main(int argc, char** argv) { return lab::run_tool(ping, argc, argv); }
