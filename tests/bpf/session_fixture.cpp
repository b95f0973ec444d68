#include "bpf/session_fixture.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/in.h>

#include <cstring>

#include "os/socket/socket.h"
#include "vrrp_xdp/token.h"

namespace vx::test {

void SessionTest::give(const bfd::SessionConfig& config, const Address& peer) {
  maps().set_session(kMine, local(), {peer, kPeerMac, 50000}, config);
  object().pacer().set(0, {to_kernel(std::chrono::steady_clock::now() + 1h), kIfindex});
}

Outcome SessionTest::lap(uint64_t generation) const {
  const vx_token token{VX_TOKEN_MAGIC, generation, htons(ETH_P_IP)};
  Bytes frame(64);
  std::memcpy(frame.data(), &token, sizeof(token));
  return run_pacer(frame);
}

void SessionTest::send_packets(uint64_t count) const {
  const uint64_t wanted = watch().sent + count;
  ASSERT_TRUE(eventually([&] { return lap().verdict == Verdict::send && watch().sent == wanted; }));
}

std::pair<Bytes, uint16_t> SessionTest::capture_packet() const {
  const os::Fd socket = os::open_socket(AF_PACKET, SOCK_RAW, htons(ETH_P_ALL));
  send_packets(1);
  Bytes frame(256);
  sockaddr_ll from{};
  socklen_t size = sizeof(from);
  frame.resize(static_cast<size_t>(checked(recvfrom(socket.get(), frame.data(), frame.size(), 0,
                                                    reinterpret_cast<sockaddr*>(&from), &size),
                                           "capture a packet")));
  return {frame, ntohs(from.sll_protocol)};
}

}  // namespace vx::test
