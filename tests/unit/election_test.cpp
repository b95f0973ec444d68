// The state machine alone. Times are from RFC 9568 section 6.1, at priority 100 with 1 s adverts:
// Skew_Time is 156/256 s.

#include "proto/vrrp/election.h"

#include <gtest/gtest.h>

#include "literals.h"

namespace vx::vrrp {
namespace {

constexpr Duration kSkew = 609375us;
constexpr Duration kDownInterval = 3s + kSkew;
constexpr Duration kShortSkew = 6093750ns;  // 156/256 of 10 ms.

class ElectionTest : public testing::Test {
 protected:
  Actions start() { return election.start(ip("192.0.2.5"), now); }
  Actions hear(int host, uint8_t priority, std::optional<Duration> bfd = {},
               Duration interval = 1s) {
    return election.receive({ip("192.0.2." + std::to_string(host)), priority, interval}, bfd, now);
  }
  Actions run_to_deadline() {
    now = election.deadline().value();
    return election.expire(now);
  }
  Duration time_left() const { return election.deadline().value() - now; }
  void become_active() {
    start();
    run_to_deadline();
  }
  void follow_and_lose(Reason reason = Reason::bfd_timeout) {
    start();
    hear(1, 150);
    election.active_lost({reason, "lost", now, 10ms});
  }
  static Reason reason(const Actions& actions) { return actions.transition.value().cause.reason; }

  Settings settings;
  Election election{settings};
  TimePoint now{1000s};
};

TEST_F(ElectionTest, AloneItWaitsActiveDownIntervalAndThenAdvertises) {
  EXPECT_EQ(start().transition.value().to, State::backup);
  EXPECT_EQ(time_left(), kDownInterval);
  EXPECT_FALSE(election.expire(now + kDownInterval - 1ns).transition);
  const Actions actions = run_to_deadline();
  EXPECT_EQ(reason(actions), Reason::advert_timeout);
  EXPECT_EQ(actions.advertise, 100);
  EXPECT_EQ(time_left(), 1s);
  EXPECT_EQ(run_to_deadline().advertise, 100);
  EXPECT_EQ(election.lease_end(), now + 3s);
}

TEST_F(ElectionTest, TheOwnerIsActiveAtOnce) {
  settings.priority = 255;
  settings.preempt = false;
  EXPECT_EQ(start().advertise, 255);
  EXPECT_EQ(election.state(), State::active);
}

TEST_F(ElectionTest, OfTwoOwnersTheHigherAddressStays) {
  settings.priority = 255;
  start();
  EXPECT_FALSE(hear(4, 255).transition);
  EXPECT_EQ(reason(hear(6, 255)), Reason::outranked);
}

TEST_F(ElectionTest, ABackupAdoptsTheActivesInterval) {
  start();
  EXPECT_TRUE(hear(1, 100, {}, 10s).follow);
  EXPECT_EQ(time_left(), 10 * kDownInterval);
}

TEST_F(ElectionTest, ItPreemptsALowerActiveWhenTheTimerRunsOut) {
  start();
  now += 3s;
  hear(1, 99);
  EXPECT_EQ(time_left(), kSkew);
  EXPECT_EQ(reason(run_to_deadline()), Reason::preempt);
}

TEST_F(ElectionTest, WithoutPreemptionALowerActiveStays) {
  settings.preempt = false;
  start();
  now += 3s;
  hear(1, 1);
  EXPECT_EQ(time_left(), kDownInterval);
}

TEST_F(ElectionTest, ThePreemptDelayRunsFromTheFirstLowerAdvert) {
  settings.preempt_delay = 10s;
  start();
  for (int i = 0; i < 10; i++, now += 1s) {
    hear(1, 50);
    EXPECT_EQ(time_left(), std::min<Duration>(kDownInterval, 10s - i * 1s));
  }
  EXPECT_EQ(reason(election.expire(now)), Reason::preempt);
}

TEST_F(ElectionTest, ThePreemptDelayDoesNotHideADeadActive) {
  settings.preempt_delay = 1h;
  start();
  hear(1, 50);
  EXPECT_EQ(time_left(), kDownInterval);
  EXPECT_EQ(reason(run_to_deadline()), Reason::advert_timeout);
}

TEST_F(ElectionTest, ThePreemptDelayAlsoSparesASuccessor) {
  settings.preempt_delay = 1h;
  start();
  hear(1, 200);
  now += 1s;
  EXPECT_TRUE(hear(2, 50).follow);
  EXPECT_EQ(time_left(), kDownInterval);
}

TEST_F(ElectionTest, AnActiveAnswersLowerRoutersAndYieldsToHigher) {
  become_active();
  for (const Actions& actions : {hear(9, 99), hear(4, 100), hear(9, 0)}) {
    EXPECT_FALSE(actions.transition);
    EXPECT_EQ(actions.advertise, 100);
    EXPECT_TRUE(actions.rival);
  }
  const Actions actions = hear(6, 100, {}, 2s);
  EXPECT_EQ(reason(actions), Reason::outranked);
  EXPECT_FALSE(actions.advertise);
  EXPECT_EQ(time_left(), 2 * kDownInterval);
}

TEST_F(ElectionTest, PriorityZeroLeavesSkewTime) {
  start();
  hear(1, 150);
  hear(1, 0);
  EXPECT_EQ(time_left(), kSkew);
  EXPECT_EQ(reason(run_to_deadline()), Reason::active_resigned);
}

TEST_F(ElectionTest, PriorityZeroLeavesTheShortSkewWhenBfdIsUp) {
  start();
  hear(1, 150);
  hear(1, 0, 10ms);
  EXPECT_EQ(time_left(), kShortSkew);
}

TEST_F(ElectionTest, PriorityZeroFromAnotherRouterIsNotHurried) {
  start();
  hear(1, 150);
  hear(2, 0, 10ms);
  EXPECT_EQ(time_left(), kSkew);
  hear(1, 150, 10ms);
  EXPECT_EQ(time_left(), kDownInterval);
}

TEST_F(ElectionTest, StrictKeepsSkewTimeEverywhere) {
  settings.strict = true;
  follow_and_lose();
  EXPECT_EQ(time_left(), kSkew);
  election.active_recovered(ip("192.0.2.1"));
  hear(1, 0, 10ms);
  EXPECT_EQ(time_left(), kSkew);
}

TEST_F(ElectionTest, TheHandlerStartsTheShortTimer) {
  follow_and_lose();
  EXPECT_EQ(time_left(), kShortSkew);
  const Cause cause = run_to_deadline().transition.value().cause;
  EXPECT_EQ(cause.reason, Reason::bfd_timeout);
  EXPECT_EQ(cause.detected_at, now - kShortSkew);
  EXPECT_EQ(time_left(), 1s);
}

TEST_F(ElectionTest, OnlyTheLostActivesRecoveryCancelsTheTimer) {
  follow_and_lose();
  election.active_recovered(ip("192.0.2.2"));
  EXPECT_EQ(time_left(), kShortSkew);
  election.active_recovered(ip("192.0.2.1"));
  EXPECT_EQ(time_left(), kDownInterval);
}

TEST_F(ElectionTest, ABetterNewActiveCancelsTheTimer) {
  follow_and_lose();
  EXPECT_TRUE(hear(2, 120).follow);
  EXPECT_EQ(time_left(), kDownInterval);
}

TEST_F(ElectionTest, AWorseBackupThatWentFirstDoesNotCancelIt) {
  for (const bool preempt : {true, false}) {
    settings.preempt = preempt;
    follow_and_lose();
    EXPECT_FALSE(hear(2, 50).follow);
    EXPECT_EQ(time_left(), kShortSkew);
  }
}

TEST_F(ElectionTest, StrictWithoutPreemptionAcceptsWhoeverWentFirst) {
  settings.preempt = false;
  settings.strict = true;
  follow_and_lose();
  EXPECT_TRUE(hear(2, 50).follow);
  EXPECT_EQ(time_left(), kDownInterval);
}

TEST_F(ElectionTest, WithoutPreemptionItFollowsARouterThatPreemptedTheActive) {
  settings.preempt = false;
  start();
  hear(1, 50);
  EXPECT_TRUE(hear(2, 60, 10ms).follow);
}

TEST_F(ElectionTest, AnAdvertRefutesATimeout) {
  follow_and_lose();
  hear(1, 150);
  EXPECT_EQ(time_left(), kDownInterval);
}

TEST_F(ElectionTest, AnAdvertDoesNotRefuteAdminDown) {
  follow_and_lose(Reason::bfd_admin_down);
  hear(1, 150);
  EXPECT_EQ(reason(run_to_deadline()), Reason::bfd_admin_down);
}

TEST_F(ElectionTest, ALeaverServesUntilItHearsItsSuccessor) {
  become_active();
  const Actions actions = election.stop(now);
  EXPECT_EQ(actions.advertise, 0);
  EXPECT_FALSE(actions.transition);
  const Actions handed_over = hear(9, 1);
  EXPECT_EQ(handed_over.transition.value().to, State::initialize);
  EXPECT_FALSE(handed_over.advertise);
  EXPECT_FALSE(election.deadline());
}

TEST_F(ElectionTest, ALeaverDoesNotWaitLong) {
  settings.advert_interval = 10s;
  become_active();
  election.stop(now);
  EXPECT_EQ(time_left(), 1100ms);
  EXPECT_EQ(election.lease_end(), election.deadline());
  EXPECT_EQ(reason(run_to_deadline()), Reason::shutdown);
}

TEST_F(ElectionTest, AStrictLeaverGoesAtOnce) {
  settings.strict = true;
  become_active();
  const Actions actions = election.stop(now);
  EXPECT_EQ(actions.advertise, 0);
  EXPECT_EQ(election.state(), State::initialize);
}

TEST_F(ElectionTest, ABackupStopsWithoutAWord) {
  follow_and_lose();
  EXPECT_FALSE(election.stop(now).advertise);
  EXPECT_FALSE(election.deadline());
}

TEST_F(ElectionTest, InFaultItIsDeafUntilStartedAgain) {
  become_active();
  EXPECT_EQ(election.fail("link down").transition.value().to, State::fault);
  EXPECT_FALSE(hear(1, 150).follow);
  EXPECT_FALSE(election.deadline());
  EXPECT_EQ(reason(start()), Reason::fault_cleared);
}

TEST_F(ElectionTest, EveryStallDuringThePreemptDelayIsExcusedIfTheActiveWasHeardBetween) {
  settings.preempt_delay = 1h;
  start();
  for (int i = 0; i < 2; i++) {
    hear(1, 50);
    now += 5s;
    election.stalled(4s, now);
    EXPECT_FALSE(election.expire(now).transition);
  }
}

TEST_F(ElectionTest, LinkUpDelayHoldsOnlyUntilAnActiveIsHeard) {
  settings.link_up_delay = 30s;
  for (const int priority : {50, 150}) {
    election.fail("link down");
    start();
    election.stalled(2s, now);
    EXPECT_EQ(time_left(), 30s + kDownInterval);
    hear(1, static_cast<uint8_t>(priority));
    EXPECT_EQ(time_left(), kDownInterval);
  }
}

TEST_F(ElectionTest, AfterItsLeaseOnlyARouterThatPreemptsGoesOn) {
  become_active();
  EXPECT_FALSE(election.review_lease(now + 3s - 1ns).advertise);
  now += 3s;
  EXPECT_FALSE(election.review_lease(now).advertise);  // It reads its queue first.
  now += time_left();
  EXPECT_TRUE(election.review_lease(now).rival);
  settings.preempt = false;
  now += 3s;
  EXPECT_EQ(reason(election.review_lease(now)), Reason::lease_expired);
  EXPECT_EQ(time_left(), 1125ms + kSkew);
}

TEST_F(ElectionTest, AfterItsLeaseItStopsWithoutServingAgain) {
  become_active();
  EXPECT_FALSE(election.stop(now + 3s).advertise);
  EXPECT_EQ(election.state(), State::initialize);
}

TEST_F(ElectionTest, AnOldVerdictWaitsAsLongAgainButNotPastTheNextAdvert) {
  for (const auto& [age, wait] : {std::pair(200ms, 200ms), {5s, 1125ms}}) {
    now += 1min;
    start();
    hear(1, 150);
    election.active_lost({Reason::bfd_timeout, "lost", now - age, 10ms, false, age});
    EXPECT_EQ(time_left(), wait + kShortSkew);
  }
}

TEST_F(ElectionTest, DoubtPostponesATakeoverThatIsAlreadyPlanned) {
  follow_and_lose();
  election.distrust_detector_until(now + 1s);
  EXPECT_EQ(time_left(), 1s);
}

TEST_F(ElectionTest, AnOverflowIsExcusedOnceUnlessBfdVouchesForTheActive) {
  start();
  hear(1, 150);
  for (const auto& [watching, left] :
       {std::pair(false, kDownInterval), {false, kDownInterval - 1s}, {true, kDownInterval}}) {
    now += 1s;
    election.overflowed(watching, now);
    EXPECT_EQ(time_left(), left);
  }
}

TEST_F(ElectionTest, ALongerIntervalIsToldTwiceAtTheOldPace) {
  become_active();
  settings.advert_interval = 10s;
  now += 400ms;
  EXPECT_EQ(election.refresh(now).advertise, 100);
  EXPECT_EQ(time_left(), 600ms);
}

TEST_F(ElectionTest, AStallIsExcusedOnceForEachSilence) {
  start();
  hear(1, 150);
  now += 5s;
  election.stalled(4s, now);
  EXPECT_EQ(time_left(), kDownInterval);
  now += 5s;
  election.stalled(4s, now);
  EXPECT_EQ(reason(election.expire(now)), Reason::advert_timeout);
}

}  // namespace
}  // namespace vx::vrrp
