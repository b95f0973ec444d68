// Confirming a silence, and measuring the margin, with an S-BFD initiator.

#include <thread>

#include "bpf/session_fixture.h"

namespace vx::test {
namespace {

class Confirm : public SessionTest {
 protected:
  static constexpr Duration kInterval = 20ms;

  void start(bool confirms, uint8_t multiplier = 3) {
    give({.packet = {.state = bfd::State::up,
                     .demand = true,
                     .detect_mult = multiplier,
                     .my_discriminator = kMine,
                     .your_discriminator = kTheirs,
                     .desired_min_tx = kInterval},
          .tx_interval = kInterval,
          .confirms = confirms});
  }

  void reply(bool is_marked = true) const {
    const Datagram datagram{
        .header = {host(2), host(1), 17},
        .from_port = 7784,
        .to_port = 50000,
        .payload = hex("20 c0 03 18 00000022 00000011 000003e8 000007d0 00000000")};
    run(hook(), is_marked ? datagram.marked_frame() : datagram.frame());
  }

  uint64_t extra_probes(bool confirms, bool is_marked) {
    start(confirms, 4);
    reply(is_marked);
    EXPECT_TRUE(eventually([&] { return lap().verdict == Verdict::send && is_silent(); }));
    return watch().confirmed_ns == watch().last_received_ns ? watch().confirming : 0;
  }
};

TEST_P(Confirm, SendsAFewExtraProbesOnlyToItsOwnKind) {
  EXPECT_EQ(extra_probes(true, false), 0);
  EXPECT_EQ(extra_probes(false, true), 0);
  start(true, 4);
  reply();
  ASSERT_TRUE(eventually([&] { return lap().verdict == Verdict::send && is_silent(); }));
  EXPECT_THAT(watch().confirming, testing::AllOf(testing::Ge(1), testing::Le(8)));
  const bfd::Observation seen = maps().observe(kMine);
  EXPECT_GE(seen.silent_since.value() - seen.heard_at, 4 * kInterval);
}

TEST_P(Confirm, ReportsADoubtOnceBeforeTheVerdict) {
  start(true);
  reply();
  events().take();
  std::this_thread::sleep_for(2 * kInterval);
  lap();
  EXPECT_THAT(events().take(), testing::ElementsAre(kMine));
  EXPECT_TRUE(maps().observe(kMine).is_doubted);
  EXPECT_FALSE(is_silent());
  lap();
  EXPECT_THAT(events().take(), testing::IsEmpty());
  reply();
  EXPECT_FALSE(maps().observe(kMine).is_doubted);
}

TEST_P(Confirm, MeasuresGapsAndTheRoundTrip) {
  start(false, 100);
  reply();
  send_packets(1);
  std::this_thread::sleep_for(3 * kInterval);
  reply();
  const bfd::Margin margin = maps().margins().at(kMine);
  EXPECT_GE(margin.longest_silence, 3 * kInterval);
  EXPECT_GE(margin.round_trip, 3 * kInterval);
  EXPECT_EQ(margin.near_misses, 1);
  EXPECT_EQ(margin.gap_count, 1);
  EXPECT_THAT(margin.gaps_up_to, testing::Contains(testing::Pair(2.0, 0)));
}

INSTANTIATE_TEST_SUITE_P(, Confirm, BfdHookTest::all(), BfdHookTest::name);

}  // namespace

}  // namespace vx::test
