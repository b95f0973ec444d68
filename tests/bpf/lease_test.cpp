// Renewals and promises, against the arbiter's own reading of them, and the gate that they open.

#include <cstring>

#include "bpf/session_fixture.h"
#include "proto/arbiter/renewal.h"
#include "state/maps/router_key.h"
#include "vip/gate.h"

namespace vx::test {
namespace {

using arbiter::Renewal;
using arbiter::Uptime;

constexpr Duration kLease = 100s;  // So that a pause of the machine ends none.
constexpr uint32_t kLeaseUs = kLease / 1us;

Uptime uptime() { return os::LinuxClock().uptime(); }

class Lease : public SessionTest {
 protected:
  /// This host is the client of the session kMine, and the voter of another of that number.
  void open_sessions(uint32_t lease_us = kLeaseUs) {
    const uint64_t later = to_kernel(std::chrono::steady_clock::now() + 1h);
    object().pacer().set(0, {later, kIfindex});
    object().renewing().set(0, {later});
    object().leases().set(kMine, {});
    object().renewals().set(kMine, {kTheirs,
                                    lease_us,
                                    kIfindex,
                                    to_kernel(host(1)),
                                    to_kernel(host(2)),
                                    to_kernel(kLocalMac),
                                    to_kernel(kPeerMac),
                                    {},
                                    arbiter::kPort});
    object().promises().set(kMine, {});
    object().clients().set(kMine, {kTheirs, lease_us});
  }

  void require_a_key() {
    keys_ = arbiter::with_renewal_secrets({{{.id = 9, .secret = Bytes(32, 1)}}, 9});
    vx_key_set set{.signs = 1, .is_required = 1, .count = 1, .keys = {{.id = 9}}};
    std::memcpy(&set.keys[0].secret, keys_->keys[0].bfd_secret.data(), auth::kLongestBfdSecret);
    object().own_keys().set(VX_LEASE_KEY_SET, set);
  }

  static Bytes frame_of(Bytes payload) {
    return Datagram{.header = {host(2), host(1), 17},
                    .from_port = arbiter::kPort,
                    .to_port = arbiter::kPort,
                    .payload = std::move(payload)}
        .frame();
  }
  Outcome receive(const Renewal& renewal) const {
    return run(hook(), frame_of(encode(renewal, arbiter::signing_key(keys_))));
  }
  Renewal read(const Bytes& frame) const {
    const size_t start = 14 + wire::ip_header_size(host(1).family()) + 8;
    return std::get<0>(arbiter::decode_renewal(ByteView(frame).subspan(start), keys_)).content;
  }
  static Renewal fresh_renewal() {
    return {Renewal::Kind::renewal, kTheirs, kMine, 1024ns, uptime()};
  }
  Uptime promised_until() const {
    return Uptime(object().promises().get(kMine).value().until_boot_ns);
  }
  Uptime leased_until() const { return Uptime(object().leases().get(kMine).value().until_boot_ns); }

 private:
  std::optional<auth::Settings> keys_;
};

TEST_P(Lease, APromiseOutlastsTheLeaseAndIsRecordedBeforeItIsSent) {
  open_sessions();
  const Uptime before = uptime();
  const Renewal answer = read(receive(fresh_renewal()).frame);
  EXPECT_EQ(answer.kind, Renewal::Kind::promise);
  EXPECT_EQ(answer.client_time, 1024ns);
  EXPECT_GE(promised_until(), before + kLease * 5 / 4);

  object().clients().erase(kMine);
  expect_untouched(hook(), frame_of(encode(fresh_renewal(), nullptr)));
}

TEST_P(Lease, AClientThatEchoesNothingRecentGetsAnAnswerAndNoPromise) {
  open_sessions(70'000);
  for (const Uptime echo : {uptime() - 1s, uptime() + 1h}) {
    const Renewal answer = read(receive({Renewal::Kind::renewal, kTheirs, kMine, 0s, echo}).frame);
    EXPECT_EQ(answer.kind, Renewal::Kind::answer);
    EXPECT_EQ(promised_until(), 0s);
  }
}

TEST_P(Lease, ItCountsFromWhenTheRenewalWasSent) {
  open_sessions();
  const Uptime sent = (uptime() - 1s) / 1024 * 1024;
  receive({Renewal::Kind::answer, kMine, kTheirs, sent, 1s});
  receive({Renewal::Kind::promise, kMine, kTheirs + 1, sent, 1s});
  receive({Renewal::Kind::promise, kMine, kTheirs, sent + 1h, 1s});
  EXPECT_EQ(leased_until(), 0s);
  receive({Renewal::Kind::promise, kMine, kTheirs, sent, 1s});
  receive({Renewal::Kind::promise, kMine, kTheirs, sent - 1ms, 1s});
  EXPECT_EQ(leased_until(), sent + kLease);
}

TEST_P(Lease, WithAKeyOnlySignedPacketsCount) {
  open_sessions();
  require_a_key();
  expect_dropped(hook(), frame_of(encode(fresh_renewal(), nullptr)), "bad_authentication");
  EXPECT_EQ(promised_until(), 0s);
  EXPECT_EQ(read(receive(fresh_renewal()).frame).kind, Renewal::Kind::promise);
}

TEST_P(Lease, TheGateNeedsTheArbiterOrEveryPeer) {
  const Address vip = ip(is_ipv4() ? "192.0.2.100" : "2001:db8::100");
  const vrrp::Settings router{.vrid = 51, .addresses = {{vip, 24}}};
  const vx_router_key key = key_of(router, kIfindex);
  vx::Gate gate(object(), key, own_interface_vips(router), kIfindex, kLocalMac);
  gate.open_until(std::chrono::steady_clock::now() + 1h);
  object().settings().set(0, {.refuse_addresses = 1});
  object().quorums().set(key, {.is_enforced = 1, .arbiter = 1, .peer_count = 2, .peers = {2, 3}});

  const Mac virtual_mac{0, 0, 0x5e, 0, static_cast<uint8_t>(is_ipv4() ? 1 : 2), 51};
  for (uint32_t live = 0; live < 8; live++) {
    for (uint32_t session = 1; session <= 3; session++) {
      const Uptime until = uptime() + ((live >> (session - 1) & 1U) != 0 ? 1h : 0h);
      object().leases().set(session, {static_cast<uint64_t>(until.count())});
    }
    const bool serves = live % 2 == 1 || live == 6;
    // A test run's frames are for the host when sent to the loopback interface's MAC.
    for (const Mac& to : {virtual_mac, Mac{}}) {
      const Bytes frame = Datagram{to, kPeerMac, {host(2), vip, 17}, 1024, 53, hex("0102")}.frame();
      EXPECT_EQ(run(Hook::tc, frame).verdict, serves ? Verdict::pass : Verdict::drop) << live;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Bpf, Lease, BfdHookTest::all(), BfdHookTest::name);

}  // namespace
}  // namespace vx::test
