// RFC 8562's head and tail, and draft-ietf-rtgwg-vrrp-p2mp-bfd among several routers.

#include <gmock/gmock.h>

#include "sim/protocol/lan.h"

namespace vx::sim {
namespace {

using bfd::Event;

constexpr TimePoint kStart{100s};

bfd::Head running_head() {
  bfd::Head head(0x11, {10ms, 3}, kStart);
  head.expire(kStart + 30ms);
  return head;
}

bfd::Observation heard(bfd::State state, Deadline silent_since = {}) {
  return {.heard = bfd::Packet{.state = state, .detect_mult = 4, .desired_min_tx = 7ms},
          .silent_since = silent_since};
}

Adjust p2mp(uint8_t vrid = 51) {
  return [=](vrrp::Settings& s) {
    s.detect = vrrp::Detect::p2mp;
    s.vrid = vrid;
  };
}

TEST(Head, IsDownForADetectionTimeAndThenUp) {
  bfd::Head head(0x11, {10ms, 3}, kStart);
  head.expire(kStart + 29ms);
  EXPECT_EQ(encode(head.config().packet),
            hex("20 43 03 18 00000011 00000000 00002710 00000000 00000000"));
  EXPECT_EQ(running_head().state(), bfd::State::up);
}

TEST(Head, AnnouncesALongerIntervalAtTheOldRateWithPoll) {
  bfd::Head head = running_head();
  head.set_timing({1s, 3}, kStart + 1s);
  const bfd::SessionConfig config = head.config();
  EXPECT_EQ(std::tuple(config.packet.poll, config.packet.desired_min_tx, config.tx_interval),
            std::tuple(true, 1s, 10ms));
  head.expire(kStart + 1030ms);
  EXPECT_EQ(std::tuple(head.config().packet.poll, head.config().tx_interval),
            std::tuple(false, 1s));
}

TEST(Head, SaysAdminDownForADetectionTime) {
  bfd::Head head = running_head();
  head.disable(kStart + 1s);
  head.expire(kStart + 1029ms);
  EXPECT_EQ(std::tuple(head.state(), head.is_finished()),
            std::tuple(bfd::State::admin_down, false));
  head.expire(kStart + 1030ms);
  EXPECT_TRUE(head.is_finished());
}

TEST(Tail, FollowsTheHeadAndFailsOnlyOnSilenceWhileUp) {
  bfd::Tail tail(0x11);
  EXPECT_EQ(tail.observe(heard(bfd::State::down)), Event::none);
  EXPECT_EQ(tail.observe(heard(bfd::State::down, kStart)), Event::none);
  EXPECT_EQ(tail.observe(heard(bfd::State::up)), Event::up);
  EXPECT_EQ(tail.timing(), (bfd::Timing{7ms, 4}));
  EXPECT_EQ(tail.observe(heard(bfd::State::admin_down)), Event::neighbor_down);
  EXPECT_EQ(tail.observe(heard(bfd::State::up)), Event::up);
  EXPECT_EQ(tail.observe(heard(bfd::State::up, kStart)), Event::timeout);
}

TEST(P2mp, RoutersShareOneHeadAndOneTail) {
  Lan lan;
  Node& a = lan.add(1, 150, p2mp(1));
  lan.add(1, 150, p2mp(2));
  const Node& first = lan.add(2, 100, p2mp(1));
  const Node& second = lan.add(2, 100, p2mp(2));
  lan.run(5s);
  EXPECT_EQ(std::tuple(a.machine.sessions.size(), first.machine.sessions.size()), std::tuple(1, 1));
  EXPECT_EQ(a.machine.sessions.begin()->second.config.vrid, 1);

  a.router.stop(lan.now());
  EXPECT_LT(lan.until_active(first), 7ms);
  lan.run(1s);
  EXPECT_EQ(a.machine.sessions.begin()->second.config.vrid, 2);
  EXPECT_EQ(std::tuple(second.transitions.size(), second.is_protected()), std::tuple(1, true));
}

TEST(P2mp, StrictWaitsForSkewTime) {
  Lan lan;
  const auto strict = [](vrrp::Settings& s) {
    s.detect = vrrp::Detect::p2mp;
    s.strict = true;
  };
  const Node& a = lan.add(1, 150, strict);
  const Node& b = lan.add(2, 100, strict);
  lan.run(5s);
  a.machine.connected = false;
  lan.until_active(b);
  EXPECT_EQ(b.transitions.back().cause.skew, 609375us);
}

TEST(P2mp, AnAddressThatEndsInZerosCannotBeAHead) {
  Lan lan;
  const Node& a = lan.add(0, 255, [](vrrp::Settings& s) {
    s.detect = vrrp::Detect::p2mp;
    s.addresses = {prefix("fe80::100")};
  });
  lan.run(1s);
  EXPECT_TRUE(a.machine.sessions.empty());
  EXPECT_THAT(a.detector->warning(lan.now()).value(), testing::HasSubstr("cannot head"));
}

}  // namespace
}  // namespace vx::sim
