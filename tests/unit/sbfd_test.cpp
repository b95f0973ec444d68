// draft-nser-vrrp-sbfd among several routers. The defaults are 1 s adverts and 10 ms x 3.

#include <gmock/gmock.h>

#include "sim/protocol/lan.h"

namespace vx::sim {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;
using vrrp::Reason;
using vrrp::Settings;
using vrrp::State;

class SbfdTest : public testing::Test {
 protected:
  void settle() { lan.run(5050ms); }

  Lan lan;
};

auto with_vrid(uint8_t vrid, Duration bfd_interval = 10ms, uint8_t multiplier = 3) {
  return [=](Settings& s) {
    s.vrid = vrid;
    s.bfd_interval = bfd_interval;
    s.bfd_multiplier = multiplier;
  };
}

TEST_F(SbfdTest, EachRoleHasItsOwnKindOfSessionAndInitializeHasNone) {
  Node& a = lan.add(1, 150);
  Node& b = lan.add(2, 100);
  settle();
  ASSERT_EQ(a.machine.reflectors.size(), 1);
  ASSERT_EQ(b.machine.sessions.size(), 1);
  EXPECT_EQ(a.machine.sessions.size() + b.machine.reflectors.size(), 0);
  const bfd::Packet probe = b.machine.sessions.begin()->second.config.packet;
  EXPECT_EQ(probe.your_discriminator, a.machine.reflectors.begin()->first);
  lan.run(10s);
  EXPECT_EQ(b.machine.sessions.begin()->second.config.packet, probe);

  b.router.stop(lan.now());
  a.router.fail("link down", lan.now());
  EXPECT_EQ(a.machine.reflectors.size() + b.machine.sessions.size(), 0);
}

TEST_F(SbfdTest, ASilentActiveIsReplacedWithinDetectionTimeAndSkew) {
  const Node& a = lan.add(1, 150);
  const Node& b = lan.add(2, 100);
  settle();
  a.machine.connected = false;
  const Duration outage = lan.until_active(b);
  EXPECT_GT(outage, 26ms);
  EXPECT_LT(outage, 37ms);
  EXPECT_EQ(b.transitions.back().cause.detail,
            "192.0.2.1 left 3 S-BFD probes unanswered, silent for 30ms");
  EXPECT_EQ(b.machine.reflectors.size(), 1);
  EXPECT_THAT(b.machine.sessions, IsEmpty());
}

TEST_F(SbfdTest, TheBestBackupWinsWhicheverNoticesFirst) {
  for (const bool preempt : {true, false}) {
    for (uint32_t seed = 0; seed < 20; seed++) {
      Lan each(seed);
      const auto adjust = [&](Settings& s) { s.preempt = preempt; };
      const Node& a = each.add(1, 200, adjust);
      const Node& b = each.add(2, 101, adjust);
      const Node& c = each.add(3, 100, adjust);
      each.run(4050ms);

      a.machine.connected = false;
      each.run(50ms);
      EXPECT_TRUE(b.holds && !c.holds) << preempt << " " << seed;
      each.run(5s);
      EXPECT_EQ(b.transitions.size(), 2);
      EXPECT_TRUE(c.detector->watch_interval());
    }
  }
}

TEST_F(SbfdTest, AHandoverIsQuickAndLeavesNoGap) {
  Node& a = lan.add(1, 150);
  const Node& b = lan.add(2, 100);
  settle();
  a.router.stop(lan.now());
  EXPECT_LT(lan.until_active(b), 7ms);
  EXPECT_TRUE(a.holds);
  EXPECT_EQ(b.transitions.back().cause.reason, Reason::active_resigned);
  lan.run(Lan::kDelay);
  EXPECT_FALSE(a.holds);
}

TEST_F(SbfdTest, AdminDownStandsInForALostResignation) {
  Node& a = lan.add(1, 150);
  const Node& b = lan.add(2, 100);
  settle();
  lan.loses = [](const Frame& frame, const Address&) { return frame.kind == Frame::Kind::vrrp; };
  a.router.stop(lan.now());
  EXPECT_LT(lan.until_active(b), 17ms);
  EXPECT_EQ(b.transitions.back().cause.reason, Reason::bfd_admin_down);
}

TEST_F(SbfdTest, ADeadDaemonIsVouchedForOnlyUntilItsLeaseEnds) {
  Node& a = lan.add(1, 150);
  const Node& b = lan.add(2, 100);
  settle();
  a.machine.freeze();
  lan.until_active(b);
  EXPECT_GT(lan.now(), a.router.election().lease_end());
  EXPECT_LT(lan.now(), a.router.election().lease_end() + 37ms);
}

TEST_F(SbfdTest, InStrictARecoveryWithinSkewTimeMovesNothing) {
  const auto strict = [](Settings& s) { s.strict = true; };
  lan.add(1, 150, strict);
  const Node& b = lan.add(2, 100, strict);
  settle();
  lan.bfd_blocked = true;
  lan.run(500ms);
  lan.bfd_blocked = false;
  lan.run(5s);
  EXPECT_EQ(b.transitions.size(), 1);
}

TEST_F(SbfdTest, ASessionThatNeverCameUpLeavesPlainVrrpAndAWarning) {
  lan.bfd_blocked = true;
  const Node& a = lan.add(1, 150);
  const Node& b = lan.add(2, 100);
  lan.run(30s);
  EXPECT_EQ(b.transitions.size(), 1);
  EXPECT_THAT(b.detector->warning(lan.now()).value(), HasSubstr("UDP port 7784"));
  a.machine.connected = false;
  EXPECT_GT(lan.until_active(b), 2600ms);
  EXPECT_EQ(b.transitions.back().cause.reason, Reason::advert_timeout);
}

TEST_F(SbfdTest, APlainActiveGetsPlainVrrp) {
  lan.add(1, 150, [](Settings& s) { s.detect = vrrp::Detect::none; });
  const Node& b = lan.add(2, 100);
  lan.run(10s);
  EXPECT_EQ(b.state(), State::backup);
  EXPECT_THAT(b.machine.sessions, IsEmpty());
  EXPECT_THAT(b.detector->warning(lan.now()).value(), HasSubstr("does not offer S-BFD"));
}

TEST_F(SbfdTest, AdvertsFromAnActiveWhoseSessionWentDownRaiseAnEvent) {
  const auto slow = [](Settings& s) { s.bfd_interval = 200ms; };
  const Node& a = lan.add(1, 150, slow);
  const Node& b = lan.add(2, 100, slow);
  settle();
  lan.bfd_blocked = true;
  lan.run_until([&] { return !b.detector->watch_interval(); });
  const wire::IpHeader header{a.machine.address, ip("224.0.0.18"), vrrp::kProtocol};
  lan.send(
      {.from = header.source, .to = header.destination, .vrrp = encode(a.sent.front(), header)});
  lan.run(10s);
  EXPECT_EQ(b.transitions.size(), 1);
  EXPECT_EQ(b.router.counters().inconsistencies, 1);
  EXPECT_THAT(b.log, Contains(HasSubstr("still advertises")));
}

TEST_F(SbfdTest, RoutersShareOneSessionAtTheFastestTiming) {
  std::vector<Node*> actives;
  std::vector<Node*> backups;
  for (const auto& adjust : {with_vrid(1, 50ms, 2), with_vrid(2, 5ms, 4), with_vrid(3)}) {
    actives.push_back(&lan.add(1, 150, adjust));
    backups.push_back(&lan.add(2, 100, adjust));
  }
  settle();
  const Machine& b = backups[0]->machine;
  EXPECT_EQ(actives[0]->machine.reflectors.size(), 1);
  ASSERT_EQ(b.sessions.size(), 1);
  const bfd::Packet& probe = b.sessions.begin()->second.config.packet;
  EXPECT_EQ(probe.desired_min_tx, 5ms);
  EXPECT_EQ(probe.detect_mult, 4);

  backups[1]->router.stop(lan.now());
  EXPECT_EQ(probe.desired_min_tx, 10ms);
  EXPECT_EQ(probe.detect_mult, 3);
  actives[0]->machine.connected = false;
  lan.run(40ms);
  EXPECT_TRUE(backups[0]->holds && backups[2]->holds);
}

TEST_F(SbfdTest, AFaultIsHandedOverThoughTheSharedReflectorStaysUp) {
  Node& faulty = lan.add(1, 150, with_vrid(1));
  lan.add(1, 150, with_vrid(2));
  const Node& successor = lan.add(2, 100, with_vrid(1));
  settle();
  faulty.router.fail("no room", lan.now());
  EXPECT_LT(lan.until_active(successor), 7ms);
}

TEST_F(SbfdTest, OneRouterLeavingDoesNotDisturbThoseThatShareItsReflector) {
  Node& leaver = lan.add(1, 150, with_vrid(1));
  lan.add(1, 150, with_vrid(2));
  const Node& successor = lan.add(2, 100, with_vrid(1));
  const Node& bystander = lan.add(2, 100, with_vrid(2));
  settle();
  leaver.router.stop(lan.now());
  lan.run(5s);
  EXPECT_TRUE(successor.holds);
  EXPECT_EQ(bystander.transitions.size(), 1);
  EXPECT_TRUE(bystander.detector->watch_interval());
}

}  // namespace
}  // namespace vx::sim
