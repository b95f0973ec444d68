// RFC 5880 section 6.8, one received packet at a time.

#include "proto/bfd/single_hop.h"

#include <gtest/gtest.h>

#include "literals.h"

namespace vx::bfd {
namespace {

class SingleHopTest : public testing::Test {
 protected:
  Event hear(State state, const std::function<void(Packet&)>& change = {}) {
    Packet packet{.state = state,
                  .detect_mult = 5,
                  .my_discriminator = 0x22,
                  .desired_min_tx = 20ms,
                  .required_min_rx = 30ms};
    if (change) change(packet);
    seen = {.heard = packet,
            .heard_at = now,
            .received = seen.received + 1,
            .finals = seen.finals + (packet.final ? 1 : 0),
            .peer_interval = packet.desired_min_tx};
    return session.observe(seen, now);
  }
  void hear_final() {
    hear(State::up, [](Packet& p) { p.final = true; });
  }
  Event fall_silent() {
    seen.silent_since = now;
    return session.observe(seen, now);
  }
  void bring_up() {
    hear(State::init);
    hear_final();
    hear(State::up);
  }
  Packet sent() const { return session.config().packet; }

  TimePoint now{100s};
  Observation seen;
  SingleHop session{0x11, {10ms, 3}};
};

TEST_F(SingleHopTest, StartsDownAndSlow) {
  EXPECT_EQ(encode(sent()), hex("20 40 03 18 00000011 00000000 00147260 00002710 00000000"));
  EXPECT_GE(session.config().tx_interval * 3 / 4, 1s);
}

TEST_F(SingleHopTest, FollowsTheStateDiagram) {
  using enum State;
  constexpr std::array kHeard{admin_down, down, init, up};
  const std::map<State, std::array<State, 4>> next{
      {down, {down, init, up, down}},
      {init, {down, init, up, up}},
      {up, {down, down, up, up}},
      {admin_down, {admin_down, admin_down, admin_down, admin_down}}};
  for (const auto& [from, row] : next) {
    for (size_t i = 0; i < kHeard.size(); i++) {
      session = SingleHop(0x11, {10ms, 3});
      if (from == init || from == up) hear(from == init ? down : init);
      if (from == admin_down) session.disable(now);
      hear(kHeard.at(i));
      EXPECT_EQ(session.state(), row.at(i))
          << to_string(from) << " hears " << to_string(kHeard.at(i));
    }
  }
}

TEST_F(SingleHopTest, SpeedsUpAtOnceAndPollsUntilTheFinal) {
  hear(State::init);
  EXPECT_EQ(encode(sent()), hex("20 e0 03 18 00000011 00000022 00002710 00002710 00000000"));
  EXPECT_EQ(session.config().tx_interval, 10ms);
  EXPECT_EQ(hear(State::up), Event::up);
  EXPECT_TRUE(sent().poll);
  hear_final();
  EXPECT_FALSE(sent().poll);
}

TEST_F(SingleHopTest, TakesTheSlowerOfEachPairAndThePeersMultiplier) {
  bring_up();
  EXPECT_EQ(session.transmit_interval(), 30ms);
  EXPECT_EQ(session.receive_timing(), (Timing{20ms, 5}));
  hear(State::up, [](Packet& p) { p.desired_min_tx = p.required_min_rx = 1ms; });
  EXPECT_EQ(session.transmit_interval(), 10ms);
  EXPECT_EQ(session.receive_timing(), (Timing{10ms, 5}));
}

TEST_F(SingleHopTest, SlowsDownOnlyAfterTheFinal) {
  bring_up();
  session.set_timing({1s, 3});
  EXPECT_EQ(std::tuple(sent().poll, sent().desired_min_tx), std::tuple(true, 1s));
  EXPECT_EQ(std::tuple(session.config().tx_interval, session.config().rx_interval),
            std::tuple(10ms, 1s));
  hear_final();
  EXPECT_EQ(session.config().tx_interval, 1s);
}

TEST_F(SingleHopTest, ExpectsMoreOnlyAfterTheFinal) {
  bring_up();
  session.set_timing({1ms, 3});
  EXPECT_EQ(session.config().rx_interval, 10ms);
  hear_final();
  EXPECT_EQ(session.config().rx_interval, 1ms);
}

TEST_F(SingleHopTest, RunsOnePollSequenceAtATime) {
  bring_up();
  session.set_timing({50ms, 3});
  session.set_timing({70ms, 3});
  hear_final();
  hear_final();
  EXPECT_EQ(std::tuple(sent().poll, sent().desired_min_tx), std::tuple(false, 50ms));
  hear(State::up);
  EXPECT_EQ(std::tuple(sent().poll, sent().desired_min_tx), std::tuple(true, 70ms));
}

TEST_F(SingleHopTest, ANewMultiplierNeedsNoPoll) {
  bring_up();
  session.set_timing({10ms, 9});
  EXPECT_EQ(std::tuple(sent().poll, sent().detect_mult), std::tuple(false, 9));
}

TEST_F(SingleHopTest, TimesOutOnceAndForgetsThePeer) {
  bring_up();
  EXPECT_EQ(fall_silent(), Event::timeout);
  EXPECT_EQ(encode(sent()), hex("21 40 03 18 00000011 00000000 00147260 00002710 00000000"));
  EXPECT_EQ(session.config().tx_interval, SingleHop::kSlowInterval);
  EXPECT_EQ(fall_silent(), Event::none);
}

TEST_F(SingleHopTest, SilenceIsNoFailureUnlessBothEndsWereUp) {
  hear(State::down);
  EXPECT_EQ(fall_silent(), Event::none);
  EXPECT_EQ(session.state(), State::down);
  hear(State::init);
  EXPECT_NE(fall_silent(), Event::timeout);
}

TEST_F(SingleHopTest, APeerThatSaysDownIsNotATimeout) {
  for (const State said : {State::down, State::admin_down}) {
    bring_up();
    EXPECT_EQ(hear(said), Event::neighbor_down);
    EXPECT_EQ(sent().diagnostic, Diagnostic::neighbor_down);
    EXPECT_EQ(fall_silent(), Event::none);
  }
}

TEST_F(SingleHopTest, SaysAdminDownAtTheOldRateForThePeersDetectionTime) {
  bring_up();
  session.disable(now);
  EXPECT_EQ(encode(sent()), hex("27 00 03 18 00000011 00000022 00147260 00002710 00000000"));
  EXPECT_EQ(session.config().tx_interval, 30ms);
  session.expire(now + 89ms);
  EXPECT_FALSE(session.is_finished());
  session.expire(now + 90ms);
  EXPECT_TRUE(session.is_finished());
  session.enable();
  EXPECT_EQ(session.state(), State::down);
}

TEST_F(SingleHopTest, AnActiveThatTimesOutSaysSoAtTheOldRate) {
  session.set_relied_on(true);
  bring_up();
  fall_silent();
  EXPECT_EQ(session.config().tx_interval, 30ms);
  session.expire(now + 90ms);
  EXPECT_EQ(session.config().tx_interval, SingleHop::kSlowInterval);
}

}  // namespace
}  // namespace vx::bfd
