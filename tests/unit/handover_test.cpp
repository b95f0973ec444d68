// Leaving without stopping, and takeovers that are held back.

#include <gmock/gmock.h>

#include "sim/protocol/lan.h"

namespace vx::sim {
namespace {

class Handover : public testing::TestWithParam<vrrp::Detect> {
 protected:
  Handover() { lan.run(10s); }

  Node& add(int host, uint8_t priority) {
    return lan.add(host, priority, [](vrrp::Settings& s) { s.detect = GetParam(); });
  }
  void leave(vrrp::State to, Duration patience, bool is_forced) {
    a.barred = true;
    a.router.leave({to, {vrrp::Reason::drained, "why"}, patience, is_forced}, lan.now());
  }
  void run_with_an_owner(Duration length) {
    const TimePoint end = lan.now() + length;
    lan.run_until([&] {
      EXPECT_TRUE(a.serves() || b.serves());
      return lan.now() >= end || HasFailure();
    });
  }

  Lan lan;
  Node& a = add(1, 150);
  Node& b = add(2, 100);
};

INSTANTIATE_TEST_SUITE_P(Detectors, Handover,
                         testing::Values(vrrp::Detect::sbfd, vrrp::Detect::p2p, vrrp::Detect::p2mp,
                                         vrrp::Detect::none));

TEST_P(Handover, MakesBeforeItBreaksAndComesBackWhenAllowed) {
  leave(vrrp::State::backup, 1500ms, false);
  run_with_an_owner(20s);
  EXPECT_EQ(a.state(), vrrp::State::backup);
  EXPECT_EQ(a.transitions.back().cause.detail, "why; handed over to 192.0.2.2 (priority 100)");
  EXPECT_EQ(b.transitions.back().cause.reason, vrrp::Reason::active_resigned);

  a.barred = false;
  a.router.expire(lan.now());
  run_with_an_owner(5s);
  EXPECT_EQ(a.transitions.back().cause.reason, vrrp::Reason::preempt);
  EXPECT_EQ(b.state(), vrrp::State::backup);
}

TEST_P(Handover, WithNoSuccessorItStaysHoweverLongItWaited) {
  b.barred = true;
  const size_t before = a.transitions.size();
  leave(vrrp::State::backup, 10s, false);
  run_with_an_owner(20s);
  EXPECT_EQ(a.transitions.size(), before);
  EXPECT_FALSE(b.router.election().is_due_to_take(lan.now()));
  EXPECT_EQ(b.is_protected(), GetParam() != vrrp::Detect::none);
}

TEST_P(Handover, ALongWaitNeverOutlastsALeaseOfADeadDaemon) {
  b.barred = true;
  leave(vrrp::State::backup, 30s, false);
  a.machine.freeze();
  lan.run(3001ms);
  EXPECT_FALSE(a.serves());
}

TEST_P(Handover, ADaemonThatWakesLateFromAVainWaitHasLostNothing) {
  b.barred = true;
  for (const Duration patience : {1500ms, 2000ms, 2900ms, 3000ms, 10'000ms, 10'500ms}) {
    SCOPED_TRACE(to_string(patience));
    leave(vrrp::State::backup, patience, false);
    lan.run(patience - 1ms);
    a.machine.freeze();
    lan.run(1s);
    EXPECT_TRUE(a.serves());
    a.machine.thaw();
    run_with_an_owner(5s);
    EXPECT_FALSE(a.router.election().is_leaving());
  }
}

TEST_P(Handover, ADaemonThatDiesInAShortWaitIsFencedSoonAfterIt) {
  leave(vrrp::State::backup, 1500ms, false);
  a.machine.freeze();
  lan.run(2601ms);
  EXPECT_FALSE(a.serves());
}

TEST_P(Handover, ADaemonThatDiesInAWaitThatItInsistsOnIsFencedAtItsEnd) {
  leave(vrrp::State::backup, 1500ms, true);
  a.machine.freeze();
  lan.run(1501ms);
  EXPECT_FALSE(a.serves());
}

TEST_P(Handover, AFaultOverridesADrainAndAStopOverridesBoth) {
  b.barred = true;
  leave(vrrp::State::backup, 30s, false);
  leave(vrrp::State::fault, 1s, true);
  leave(vrrp::State::backup, 30s, true);
  lan.run(1001ms);
  EXPECT_EQ(a.state(), vrrp::State::fault);

  b.barred = false;
  b.router.expire(lan.now());
  b.router.leave({vrrp::State::fault, {}, 1s}, lan.now());
  b.router.stop(lan.now());
  lan.run(1001ms);
  EXPECT_EQ(b.state(), vrrp::State::initialize);
}

TEST_P(Handover, ATakeoverThatWasHeldBackKeepsItsCauseAndItsTimes) {
  b.barred = true;
  a.machine.connected = false;
  lan.run(10s);
  EXPECT_EQ(b.state(), vrrp::State::backup);
  b.barred = false;
  b.router.expire(lan.now());
  const vrrp::Cause& cause = b.transitions.back().cause;
  const bool has_bfd = GetParam() != vrrp::Detect::none;
  EXPECT_EQ(cause.reason, has_bfd ? vrrp::Reason::bfd_timeout : vrrp::Reason::advert_timeout);
  EXPECT_GT(lan.now() - cause.due_at.value_or(lan.now()), 6s);
  EXPECT_GE(cause.silence, has_bfd ? 20ms : 3s);
  EXPECT_LE(cause.silence, has_bfd ? 45ms : 4s);
}

TEST_P(Handover, ATakeoverThatWasHeldBackIsForgottenOnceAnotherServes) {
  const Node& c = add(3, 50);
  b.reconfigure([](vrrp::Settings& s) { s.preempt = false; });
  b.barred = true;
  lan.run(5s);
  a.machine.connected = false;
  lan.run(10s);
  ASSERT_EQ(c.state(), vrrp::State::active);
  b.barred = false;
  b.router.expire(lan.now());
  lan.run(10s);
  EXPECT_EQ(b.state(), vrrp::State::backup);
}

TEST_P(Handover, APriorityThatRisesAndFallsAgainPreemptsNobody) {
  b.reconfigure([](vrrp::Settings& s) { s.priority = 200; });
  const TimePoint due = b.router.election().deadline().value_or(lan.now());
  lan.run(due - lan.now() - 1ms);
  b.reconfigure([](vrrp::Settings& s) { s.priority = 100; });
  lan.run(10s);
  EXPECT_EQ(b.transitions.size(), 1);
}

}  // namespace
}  // namespace vx::sim
