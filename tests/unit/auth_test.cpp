// Signatures, keys as text, and telling new packets from replayed ones.

#include <gmock/gmock.h>

#include "literals.h"
#include "proto/auth/freshness.h"
#include "proto/auth/keys.h"

namespace vx::auth {
namespace {

using vrrp::Drop;

TEST(Signature, CoversEveryByteAndTheSenderAndTheRouter) {
  const Settings settings{{{.id = 1, .secret = Bytes(32, 1)}}};
  const Binding binding{.source = ip("192.0.2.1"), .vrid = 51};
  Bytes message(12, 7);
  append_trailer(message, binding, settings.keys[0], 1234);
  EXPECT_EQ(std::get<Stamp>(verify(message, binding, settings)), 1234);

  const auto fails = [&](const Bytes& bytes, const Binding& bound) {
    return std::holds_alternative<Drop>(verify(bytes, bound, settings));
  };
  for (size_t i = 0; i < message.size(); i++) {
    Bytes changed = message;
    changed[i] ^= 1U;
    EXPECT_TRUE(fails(changed, binding)) << i;
  }
  EXPECT_TRUE(fails(message, {.source = ip("192.0.2.2"), .vrid = 51}));
  EXPECT_TRUE(fails(message, {.source = binding.source, .vrid = 52}));
  EXPECT_TRUE(fails(message, {binding.source, 3, 51}));
}

TEST(Secret, IsReadAlikeWhateverAnEditorAddedOrElseRefused) {
  for (const char* text :
       {"abcd", "abcd\n", "abcd\r\n", "\ufeffabcd", "hex:61626364", " hex:61626364 \n"})
    EXPECT_EQ(std::get<Bytes>(parse_secret(text, 4, 5)), hex("61626364")) << text;
  for (const char* text : {"abc", "abcdef", "abcd ", "ab\ncd", "hex:6162636", "hex:616263zz", ""})
    EXPECT_TRUE(std::holds_alternative<std::string>(parse_secret(text, 4, 5))) << text;
}

TEST(Stamper, GrowsThroughASmallStepBackAndStartsANewRunAfterALargeOne) {
  Stamper stamper(5);
  const Stamp first = stamper.next({TimePoint(0s), 1000s});
  EXPECT_EQ(unix_time_of(first), 1000s);
  EXPECT_TRUE(is_from_vrrp_xdp(first));
  EXPECT_GT(stamper.next({TimePoint(0s), 1000s}), first);
  EXPECT_EQ(unix_time_of(stamper.next({TimePoint(16s), 1013s})), 1015s);
  EXPECT_EQ(unix_time_of(stamper.next({TimePoint(116s), 1113s})), 1113s);

  const Stamp anew = stamper.next({TimePoint(116s), 10s});
  EXPECT_EQ(unix_time_of(anew), 10s);
  EXPECT_TRUE(is_from_vrrp_xdp(anew));
  EXPECT_NE(static_cast<uint16_t>(anew), static_cast<uint16_t>(first));
}

Now clock_at(Duration unix_time) { return {.unix_time = unix_time}; }

class FreshnessTest : public testing::Test {
 protected:
  std::optional<Drop> judge(Stamp stamp) {
    return freshness.judge(peer, stamp, Channel::vrrp, policy, now);
  }
  void pass(Duration length) { now = {now.steady + length, now.unix_time + length}; }
  bool prove(Stamp stamp) {
    const uint64_t nonce = freshness.challenge(peer, now.steady).value().nonce;
    return freshness.prove(peer, stamp, nonce, now.steady);
  }

  Address peer = ip("192.0.2.1");
  Now now{TimePoint(1h), 1'000'000s};
  Freshness::Policy policy{5s, true, 1s};
  Freshness freshness{99, now.steady};
};

TEST_F(FreshnessTest, AnAnsweredChallengeMakesTheClockIrrelevant) {
  Stamper ahead(1);
  const Stamp early = ahead.next(clock_at(now.unix_time + 24h));
  EXPECT_EQ(judge(early), Drop::unproven);
  ASSERT_TRUE(prove(ahead.next(clock_at(now.unix_time + 24h))));
  EXPECT_EQ(judge(early), Drop::replayed);
  const Stamp next = ahead.next(clock_at(now.unix_time + 24h));
  EXPECT_EQ(judge(next), std::nullopt);
  EXPECT_EQ(judge(next), Drop::replayed);
  now.unix_time -= 10h;
  EXPECT_EQ(judge(ahead.next(clock_at(now.unix_time + 99h))), std::nullopt);
}

TEST_F(FreshnessTest, AChallengeThatIsTooSoonToRepeatIsStillKnownUntilItIsAnswered) {
  EXPECT_EQ(freshness.unanswered_nonce(peer), 0U);
  const uint64_t nonce = freshness.challenge(peer, now.steady).value().nonce;
  EXPECT_FALSE(freshness.challenge(peer, now.steady));
  EXPECT_EQ(freshness.unanswered_nonce(peer), nonce);
  ASSERT_TRUE(freshness.prove(peer, Stamper(1).next(now), nonce, now.steady));
  EXPECT_EQ(freshness.unanswered_nonce(peer), 0U);
}

TEST_F(FreshnessTest, ARestartWithTheSameRunNumberAndAnEarlierClockIsBelievedOnceProven) {
  ASSERT_TRUE(prove(Stamper(1).next(clock_at(now.unix_time + 24h))));
  pass(1s);
  Stamper restarted(1);
  const Stamp first = restarted.next(now);
  EXPECT_EQ(judge(first), Drop::replayed);
  EXPECT_TRUE(freshness.is_far_behind(peer, first));
  ASSERT_TRUE(prove(restarted.next(now)));
  EXPECT_EQ(judge(restarted.next(now)), std::nullopt);
  EXPECT_EQ(judge(first), Drop::replayed);
}

TEST_F(FreshnessTest, AnAnswerCountsOnceAndOnlyWithItsNonce) {
  const Stamp stamp = Stamper(1).next(clock_at(now.unix_time));
  const uint64_t nonce = freshness.challenge(peer, now.steady).value().nonce;
  EXPECT_FALSE(freshness.challenge(peer, now.steady + 1ms));
  EXPECT_FALSE(freshness.prove(peer, stamp, nonce + 1, now.steady));
  EXPECT_FALSE(freshness.prove(peer, stamp, nonce, now.steady + 1min));
  EXPECT_TRUE(freshness.prove(peer, stamp, nonce, now.steady));
  EXPECT_FALSE(freshness.prove(peer, stamp, nonce, now.steady));
}

TEST_F(FreshnessTest, ACaptureOfAnEarlierRunIsNeverAcceptedEvenInMonotonicMode) {
  policy = {300s, false, 1s};
  Stamper earlier(1);
  for (Duration age = 60s; age > 0s; age -= 1s) {
    EXPECT_EQ(judge(earlier.next(clock_at(1'000'000s - age))), Drop::unproven);
    pass(1s);
  }
}

TEST_F(FreshnessTest, APacketThatWasHeldBackIsDoubted) {
  Stamper stamper(1);
  ASSERT_TRUE(prove(stamper.next(clock_at(now.unix_time))));
  const Stamp held = stamper.next(clock_at(now.unix_time));
  pass(4s);
  EXPECT_EQ(judge(held), Drop::unproven);
}

TEST_F(FreshnessTest, AnAdvertThatWasBlockedIsNotRevivedByALaterPeerMessage) {
  Stamper stamper(1);
  ASSERT_TRUE(prove(stamper.next(clock_at(now.unix_time))));
  const Stamp blocked = stamper.next(clock_at(now.unix_time));
  pass(4s);
  const Stamp later = stamper.next(clock_at(now.unix_time));
  ASSERT_EQ(freshness.judge(peer, later, Channel::peer_messages, policy, now), std::nullopt);
  EXPECT_EQ(judge(blocked), Drop::replayed);
}

TEST_F(FreshnessTest, APeerThatHearsNoChallengeIsAcceptedByItsClock) {
  Stamper stamper(1);
  EXPECT_EQ(judge(stamper.next(clock_at(now.unix_time))), Drop::unproven);
  pass(1s);
  EXPECT_EQ(judge(stamper.next(clock_at(now.unix_time))), std::nullopt);
}

TEST_F(FreshnessTest, AnEarlierRunDoesNotPassForASilentPeerWhicheverWayItsClockWasStepped) {
  for (const Duration step : {-2s, 24s * 3600}) {
    freshness = {99, now.steady};
    Stamper earlier(1);
    ASSERT_TRUE(prove(earlier.next(clock_at(now.unix_time))));
    const std::array captured{earlier.next(clock_at(now.unix_time + 1s)),
                              earlier.next(clock_at(now.unix_time + 2s))};
    pass(2s);
    ASSERT_TRUE(prove(Stamper(2).next(clock_at(now.unix_time + step))));
    for (const Stamp stamp : captured) {
      pass(1s);
      EXPECT_EQ(judge(stamp), Drop::unproven);
    }
  }
}

TEST_F(FreshnessTest, APeerWithAWrongClockThatRestartsUnheardIsAcceptedAgain) {
  ASSERT_TRUE(prove(Stamper(1).next(clock_at(now.unix_time - 24h))));
  pass(1s);
  Stamper restarted(2);
  EXPECT_EQ(judge(restarted.next(clock_at(now.unix_time - 24h))), Drop::unproven);
  pass(1s);
  EXPECT_EQ(judge(restarted.next(clock_at(now.unix_time - 24h))), std::nullopt);
}

TEST_F(FreshnessTest, KeepalivedIsJudgedByTheClock) {
  EXPECT_EQ(judge(stamp_of(now.unix_time - 6s)), Drop::stale);
  EXPECT_EQ(judge(stamp_of(now.unix_time + 6s)), Drop::stale);
  EXPECT_EQ(judge(stamp_of(now.unix_time - 2s)), Drop::unproven);  // Older than this daemon.
  EXPECT_EQ(judge(stamp_of(now.unix_time + 1s)), std::nullopt);
  EXPECT_EQ(judge(stamp_of(now.unix_time + 1s)), Drop::replayed);
}

}  // namespace
}  // namespace vx::auth
