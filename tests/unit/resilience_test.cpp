// Routers that are restarted, reconfigured or unable to hear each other.

#include <gmock/gmock.h>

#include "sim/protocol/lan.h"

namespace vx::sim {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using vrrp::Detect;
using vrrp::Settings;
using vrrp::State;

constexpr std::array kEveryDetector{Detect::sbfd, Detect::p2p, Detect::p2mp, Detect::none};
constexpr Mac kStranger{2, 0, 0, 0, 0, 9};

struct Pair {
  explicit Pair(const Adjust& adjust) : a(lan.add(1, 150, adjust)), b(lan.add(2, 100, adjust)) {
    lan.run(10s);
  }
  explicit Pair(Detect detect) : Pair([=](Settings& s) { s.detect = detect; }) {}

  Duration fail_over() {
    a.machine.connected = false;
    return lan.until_active(b);
  }

  Lan lan;
  Node& a;
  Node& b;
};

TEST(Restart, LeavesTheBackupProtectedWithoutAGap) {
  for (const Detect detect : {Detect::sbfd, Detect::p2p, Detect::p2mp}) {
    Pair pair(detect);
    for (Node* node : {&pair.a, &pair.b}) {
      node->machine.freeze();
      pair.lan.run(900ms);
      node->machine.restart();
      EXPECT_TRUE(pair.b.is_protected()) << to_string(detect);
      EXPECT_THAT(node->transitions, IsEmpty());
    }
    pair.lan.run(300ms);
    EXPECT_LT(pair.fail_over(), 50ms) << to_string(detect);
  }
}

TEST(Reconfigure, FromAnyDetectorToAnyOtherInEitherOrderMovesNothing) {
  for (const Detect from : kEveryDetector) {
    for (const Detect to : kEveryDetector) {
      for (const bool active_first : {true, false}) {
        Pair pair(from);
        for (Node* node : {active_first ? &pair.a : &pair.b, active_first ? &pair.b : &pair.a}) {
          node->reconfigure([=](Settings& s) { s.detect = to; });
          pair.lan.run(10s);
        }
        SCOPED_TRACE(std::string(to_string(from)) + " to " + std::string(to_string(to)));
        EXPECT_EQ(pair.b.transitions.size(), 1);
        EXPECT_EQ(pair.a.machine.reflectors.size(), to == Detect::sbfd ? 1 : 0);
        EXPECT_EQ(pair.fail_over() < 50ms, to != Detect::none);
      }
    }
  }
}

TEST(Partition, TheLoserRemindsTheWinnerUntilItIsAnswered) {
  for (const Detect detect : kEveryDetector) {
    Pair pair([=](Settings& s) {
      s.detect = detect;
      s.virtual_mac = false;
    });
    pair.lan.run(5s);
    pair.fail_over();
    pair.a.machine.connected = true;
    pair.lan.loses = [&](const Frame& frame, const Address&) {
      return frame.from == pair.b.machine.address;
    };
    pair.lan.run(5s);
    ASSERT_EQ(pair.b.state(), State::backup);
    const size_t announced = pair.a.announcements.size();

    pair.lan.loses = {};
    EXPECT_LT(pair.lan.run_until([&] { return pair.a.announcements.size() > announced; }), 2s);
    pair.lan.run(1s);
    const auto heard = pair.a.router.counters().adverts_received;
    pair.lan.run(10s);
    EXPECT_EQ(pair.a.router.counters().adverts_received, heard) << to_string(detect);
  }
}

TEST(Claim, IsAnsweredOnceAMinuteAndNotMistakenForAnEcho) {
  Pair pair(Detect::none);
  Node& a = pair.a;
  pair.lan.run(5s);
  a.router.claimed(kStranger, a.announcements.back() + 1ms, pair.lan.now());
  EXPECT_THAT(a.log, IsEmpty());

  for (const bool answered : {true, false}) {
    const size_t announced = a.announcements.size();
    a.router.claimed(kStranger, pair.lan.now(), pair.lan.now());
    EXPECT_EQ(a.announcements.size() > announced, answered);
    pair.lan.run(20s);
  }
  EXPECT_THAT(a.log, IsEmpty()) << "nobody answered when it asked";
}

TEST(Claim, MeansTwoOwnersOnlyIfTheRivalStillAnswersAfterAnAdvert) {
  Pair pair(Detect::none);
  Node& a = pair.a;
  pair.lan.run(5s);
  const size_t sent = a.sent.size();
  const size_t asked = a.questions;
  a.router.claimed(kStranger, pair.lan.now(), pair.lan.now());
  EXPECT_GT(a.sent.size(), sent);
  EXPECT_LT(pair.lan.run_until([&] { return a.questions > asked; }), 1s);
  EXPECT_THAT(a.log, IsEmpty());

  a.router.claimed(kStranger, pair.lan.now() + Lan::kDelay, pair.lan.now() + Lan::kDelay);
  EXPECT_THAT(a.log, ElementsAre(HasSubstr("02:00:00:00:00:09 also answers")));
}

TEST(Stall, AWokenActiveHearsABetterSuccessorBeforeItSpeaks) {
  Lan lan;
  Node& woken = lan.add(1, 150);
  lan.run(5s);
  const Node& worse = lan.add(2, 100);
  lan.run(5s);
  woken.machine.freeze();
  lan.until_active(worse);  // Its adverts are first in the queue.
  lan.until_active(lan.add(3, 200));
  lan.run(1s);

  const size_t sent = woken.sent.size();
  const size_t announced = woken.announcements.size();
  woken.machine.thaw();
  lan.run(1s);
  EXPECT_EQ(woken.state(), State::backup);
  EXPECT_EQ(woken.sent.size(), sent);
  EXPECT_EQ(woken.announcements.size(), announced);
}

TEST(Stall, AnAdvertThatWasQueuedBeforeTheVerdictDoesNotCancelIt) {
  for (const auto& [age, state] : {std::pair(40ms, State::active), {0ms, State::backup}}) {
    Pair pair(Detect::sbfd);
    pair.a.machine.connected = false;
    pair.lan.run_until([&] { return pair.b.router.election().is_taking_over(); });
    const wire::IpHeader header{pair.a.machine.address, pair.a.settings.advert_group(),
                                vrrp::kProtocol};
    pair.b.router.receive({header, encode(pair.a.sent.back(), header)}, pair.lan.now(), age);
    pair.lan.run(20ms);
    EXPECT_EQ(pair.b.state(), state);
  }
}

TEST(Checks, ThatRecoverOnlyOnTheBackupCostItNoMoreThanItsSkew) {
  Pair pair(Detect::sbfd);
  pair.b.fail_check();
  pair.a.fail_check();
  pair.lan.run(5s);
  pair.b.pass_check();
  EXPECT_LT(pair.lan.until_active(pair.b), 1s);
}

TEST(Checks, ThatRecoverBesideAnActiveLeaveItAlone) {
  Pair pair([](Settings& s) { s.preempt = false; });
  pair.a.fail_check();
  pair.lan.run(5s);
  ASSERT_EQ(pair.b.state(), State::active);
  pair.a.pass_check();
  pair.lan.run(10s);
  EXPECT_EQ(pair.a.transitions.back().from, State::fault);
  EXPECT_EQ(pair.b.transitions.size(), 2);
}

TEST(Checks, ThatRecoverAsACutHealsDoNotTakeFromTheActive) {
  for (const bool cut_the_active : {true, false}) {
    Pair pair([](Settings& s) { s.preempt = false; });
    Node& cut = cut_the_active ? pair.a : pair.b;
    cut.machine.connected = false;
    cut.fail_check();
    pair.lan.run(10s);
    Node& serving = cut_the_active ? pair.b : pair.a;
    const size_t sent = serving.sent.size();
    pair.lan.run_until([&] { return serving.sent.size() > sent; });
    pair.lan.run(10ms);  // So that its next advert is far away.
    cut.machine.connected = true;
    cut.pass_check();
    pair.lan.run(10s);
    EXPECT_EQ(cut.transitions.back().from, State::fault);
    EXPECT_EQ(serving.state(), State::active);
  }
}

TEST(Checks, ThatRecoverAfterTheLinkWasDownWaitForAnActiveAsUsual) {
  Pair pair(Detect::none);
  pair.b.fail_check();
  pair.a.fail_check();
  pair.lan.run(5s);
  pair.a.router.fail("eth0 is down", pair.lan.now());
  pair.a.pass_check();
  EXPECT_GT(pair.lan.until_active(pair.a), 3s);
}

TEST(Pause, OfAP2pBackupsKernelGivesTheActiveUntilItsNextAdvertIfItOutlastedTheFarewell) {
  for (const auto& [pause, state] : {std::pair(49ms, State::active), {50ms, State::backup}}) {
    Pair pair(Detect::p2p);
    auto& [id, session] = *pair.b.machine.sessions.begin();
    bfd::Observation seen = session.seen;
    seen.silent_since = pair.lan.now();
    seen.paused_for = pause;
    pair.b.machine.pools->observe(id, seen, pair.lan.now());
    pair.lan.run(10us);
    EXPECT_EQ(pair.b.state(), state);
    pair.lan.run(10s);
    EXPECT_EQ(pair.b.transitions.size(), state == State::backup ? 1 : 3);
    EXPECT_TRUE(pair.b.is_protected());
  }
}

}  // namespace
}  // namespace vx::sim
