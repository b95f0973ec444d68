// A Backup's gate that is armed on an S-BFD initiator.

#include <optional>

#include "bpf/session_fixture.h"
#include "state/maps/router_key.h"
#include "vip/armed_gate.h"
#include "vip/gate.h"

namespace vx::test {
namespace {

class Arming : public SessionTest {
 protected:
  static TimePoint now() { return std::chrono::steady_clock::now(); }
  static Address vip() { return ip(is_ipv4() ? "192.0.2.100" : "2001:db8::100"); }
  static Address far_host() { return ip(is_ipv4() ? "198.51.100.1" : "2001:db8:1::1"); }

  void arm(bool ipv6_on_backup = false) {
    const vrrp::Settings router{
        .vrid = 51, .addresses = {{vip(), 24}}, .ipv6_on_backup = ipv6_on_backup};
    key_ = key_of(router, kIfindex);
    gate_.emplace(object(), key_, own_interface_vips(router), kIfindex, kLocalMac);
    object().own_adverts().set(key_, {});
    armed_ = std::make_unique<ArmedGate>(object(), indexes_, key_);
    armed_->arm(kMine, now() + 1h, now());
    give({.packet = {.state = bfd::State::up,
                     .demand = true,
                     .detect_mult = 3,
                     .my_discriminator = kMine,
                     .your_discriminator = kTheirs,
                     .desired_min_tx = 20ms},
          .tx_interval = 20ms});
  }

  void reply(uint16_t mark = VX_SOLE_PROBER_MARK, const std::string& state = "c0") const {
    run(hook(), Datagram{.header = {host(2), host(1), 17},
                         .from_port = 7784,
                         .to_port = 50000,
                         .payload = hex("20" + state +
                                        "03 18 00000022 00000011 000003e8 000007d0 00000000")}
                    .marked_frame(mark));
  }

  /// Runs the pacer until it has seen a timeout. One that followed a pause of this machine opens
  /// nothing, so another is made.
  void time_out(uint16_t mark = VX_SOLE_PROBER_MARK, const std::string& state = "c0") {
    do {
      reply(mark, state);
      ASSERT_TRUE(eventually([&] { return lap().verdict == Verdict::send && is_silent(); }));
    } while (watch().excused_ns > watch().last_received_ns);
    ASSERT_TRUE(eventually(
        [&] { return lap().verdict == Verdict::send && watch().swept_ns == watch().verdict_ns; }));
  }

  Outcome send_to(const Address& destination) const {
    const Mac mac = vrrp::virtual_mac(vip().family(), 51);
    return run(Hook::tc,
               Datagram{mac, kPeerMac, {host(3), destination, 17}, 1024, 53, hex("01")}.frame());
  }
  bool forwards() const { return send_to(far_host()).verdict == Verdict::pass; }
  bool answers() const {
    const Outcome asked = run(Hook::tc, wire::address_query(vip(), host(3), kPeerMac));
    return asked.verdict == Verdict::send &&
           run(Hook::tc_egress, asked.frame).verdict == Verdict::pass;
  }

  void note_advert() const { object().own_adverts().set(key_, {.last_ns = to_kernel(now())}); }
  ArmedGate& armed() const { return *armed_; }

 private:
  vx_router_key key_{};
  ArmIndexes indexes_;
  std::optional<vx::Gate> gate_;
  std::unique_ptr<ArmedGate> armed_;
};

TEST_P(Arming, AVerdictOpensTheGateAndThePacerMovesTheMacOnce) {
  arm();
  EXPECT_FALSE(forwards() || answers() || armed().last_move());
  time_out();
  EXPECT_TRUE(forwards());
  EXPECT_TRUE(answers());
  EXPECT_THAT(send_to(vip()).counted, testing::ElementsAre(testing::Pair("not_accepted", 1)));

  const MacMove move = armed().last_move().value();
  EXPECT_EQ(move.verdict_at, maps().observe(kMine).silent_since);
  EXPECT_GE(move.moved_at, move.verdict_at);
  EXPECT_TRUE(armed().is_opened_by(move.verdict_at, now()));
  lap();
  EXPECT_EQ(armed().last_move().value().moved_at, move.moved_at);
}

TEST_P(Arming, AVerdictAloneServesAnAddressThatTheBackupKeeps) {
  arm(true);
  EXPECT_EQ(send_to(vip()).verdict, Verdict::drop);
  time_out();
  EXPECT_EQ(send_to(vip()).verdict, is_ipv4() ? Verdict::drop : Verdict::pass);
}

TEST_P(Arming, NoPacerCanMoveTheMacToAClosedGate) {
  const auto leaves = [&](uint8_t vrid) {
    Bytes frame = hex("ffffffffffff");
    append(frame, vrrp::virtual_mac(vip().family(), vrid));
    append(frame, hex("8035"));
    frame.resize(60);
    return run(Hook::tc_egress, frame).verdict == Verdict::pass;
  };
  arm();
  EXPECT_FALSE(leaves(51));
  EXPECT_TRUE(leaves(52));  // Not one of our routers.
  time_out();
  EXPECT_TRUE(leaves(51));
}

TEST_P(Arming, TheGateStaysOpenWhenBfdRecoversAndClosesAtAnAdvert) {
  arm();
  time_out();
  reply();
  EXPECT_TRUE(forwards());
  note_advert();
  EXPECT_FALSE(forwards() || answers());
}

TEST_P(Arming, TheControllerAndTheLeaseEachCloseIt) {
  arm();
  time_out();
  armed().arm(kMine, now() + 2h, now());
  EXPECT_TRUE(forwards());
  armed().arm(kMine, now(), now());
  EXPECT_FALSE(forwards());
  armed().arm(kMine, now() + 1h, now());
  EXPECT_FALSE(forwards()) << "a verdict from a lease that has ended must not count again";
  time_out();
  EXPECT_TRUE(forwards());
  armed().forget_verdicts(now());
  EXPECT_FALSE(forwards());
  time_out();
  EXPECT_TRUE(forwards());
  armed().disarm();
  EXPECT_FALSE(forwards());
}

TEST_P(Arming, NothingOpensBesideAnotherBackupOrAfterAdminDown) {
  arm();
  time_out(VX_PACKET_MARK);
  EXPECT_FALSE(forwards());
  time_out(VX_SOLE_PROBER_MARK, "00");
  EXPECT_FALSE(forwards() || armed().last_move());
}

INSTANTIATE_TEST_SUITE_P(All, Arming, BfdHookTest::all(), BfdHookTest::name);

}  // namespace
}  // namespace vx::test
