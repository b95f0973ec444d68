#include <gtest/gtest.h>

#include "literals.h"
#include "proto/bfd/initiator.h"

namespace vx::bfd {
namespace {

constexpr TimePoint kNow{100s};

Observation reply(State state, Duration required_min_rx = 0s) {
  return {.heard = Packet{.state = state, .required_min_rx = required_min_rx}, .heard_at = kNow};
}

Observation silence() {
  Observation seen = reply(State::up);
  seen.silent_since = kNow;
  return seen;
}

Initiator initiator() {
  Initiator session(0x11, 0x22);
  session.set_timing({10ms, 3});
  return session;
}

TEST(BfdPacket, DiscardsWhatRfc5880Discards) {
  const std::string tail = "00000022 000f4240 00000000 00000000";
  EXPECT_TRUE(decode(hex("20 c0 03 18 00000011" + tail)));
  for (const char* head : {"40 c0 03 18 00000011", "20 c0 03 17 00000011", "20 c0 03 19 00000011",
                           "20 c0 00 18 00000011", "20 c1 03 18 00000011", "20 c4 03 18 00000011",
                           "20 c0 03 18 00000000", "20 c0 03 18"}) {
    EXPECT_FALSE(decode(hex(head + tail))) << head;
  }
}

TEST(Initiator, StartsDownAndSlowWithDemandSet) {
  EXPECT_EQ(encode(initiator().config().packet),
            hex("20 42 03 18 00000011 00000022 000f4240 00000000 00000000"));
}

TEST(Initiator, GoesStraightUpAndSpeedsUp) {
  Initiator session = initiator();
  EXPECT_EQ(session.observe(reply(State::up), kNow), Event::up);
  EXPECT_EQ(session.observe(reply(State::up), kNow), Event::none);
  EXPECT_EQ(encode(session.config().packet),
            hex("20 c2 03 18 00000011 00000022 00002710 00000000 00000000"));
}

TEST(Initiator, IsNoFasterThanTheReflectorAllows) {
  Initiator session = initiator();
  session.observe(reply(State::up, 50ms), kNow);
  EXPECT_EQ(session.config().packet.desired_min_tx, 50ms);
  session.observe(reply(State::up, 1ms), kNow);
  EXPECT_EQ(session.config().packet.desired_min_tx, 10ms);
}

TEST(Initiator, TimesOutOnceAndStaysFastForASecond) {
  Initiator session = initiator();
  session.observe(reply(State::up), kNow);
  EXPECT_EQ(session.observe(silence(), kNow), Event::timeout);
  EXPECT_EQ(session.config().packet.diagnostic, Diagnostic::detection_time_expired);
  EXPECT_EQ(session.observe(silence(), kNow + 999ms), Event::none);
  EXPECT_EQ(session.config().packet.desired_min_tx, 10ms);
  session.observe(silence(), kNow + 1s);
  EXPECT_EQ(session.config().packet.desired_min_tx, 1s);
  EXPECT_EQ(session.observe(reply(State::up), kNow + 2s), Event::up);
}

TEST(Initiator, BacksOffOnAdminDown) {
  Initiator session = initiator();
  session.observe(reply(State::up), kNow);
  EXPECT_EQ(session.observe(reply(State::admin_down), kNow), Event::neighbor_down);
  EXPECT_EQ(session.state(), State::down);
  EXPECT_EQ(session.config().packet.desired_min_tx, 1s);
}

TEST(Initiator, ReportsNoLossUnlessItWasUp) {
  EXPECT_EQ(initiator().observe({}, kNow), Event::none);
  EXPECT_EQ(initiator().observe(silence(), kNow), Event::none);
  EXPECT_EQ(initiator().observe(reply(State::admin_down), kNow), Event::none);
}

TEST(Initiator, DoesNotBlameThePeerForALostRecord) {
  Initiator session = initiator();
  session.observe(reply(State::up), kNow);
  EXPECT_EQ(session.observe({}, kNow), Event::none);
  EXPECT_EQ(session.state(), State::down);
}

}  // namespace
}  // namespace vx::bfd
