// The watch and the pacer, with an S-BFD initiator.

#include <linux/if_ether.h>

#include <thread>

#include "bpf/session_fixture.h"
#include "vrrp_xdp/token.h"

namespace vx::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class Session : public SessionTest {
 protected:
  static bfd::Packet probe(Duration interval) {
    return {.state = bfd::State::up,
            .demand = true,
            .detect_mult = 3,
            .my_discriminator = kMine,
            .your_discriminator = kTheirs,
            .desired_min_tx = interval};
  }
  void start(Duration interval) { give({.packet = probe(interval), .tx_interval = interval}); }
  void add_others(uint32_t count, Duration interval) {
    for (uint32_t id = 1000; id < 1000 + count; id++)
      maps().set_session(id, local(), {host(2), kPeerMac, 50000},
                         {.packet = probe(interval), .tx_interval = interval});
  }

  static Bytes reply(const std::function<void(Datagram&)>& change = {}) {
    Datagram datagram{.header = {host(2), host(1), 17},
                      .from_port = 7784,
                      .to_port = 50000,
                      .payload = hex("20 c0 03 18 00000022 00000011 000003e8 000007d0 00000000")};
    if (change) change(datagram);
    return datagram.frame();
  }
};

TEST_P(Session, TimestampsRepliesAndReportsOnlyChanges) {
  start(1s);
  const TimePoint before = std::chrono::steady_clock::now();
  EXPECT_EQ(run(hook(), reply()).verdict, Verdict::drop);
  const bfd::Observation seen = maps().observe(kMine);
  EXPECT_GE(seen.heard_at, before);
  EXPECT_LE(seen.heard_at, std::chrono::steady_clock::now());
  EXPECT_EQ(seen.heard.value().required_min_rx, 2ms);
  EXPECT_THAT(events().take(), ElementsAre(kMine));

  run(hook(), reply());
  EXPECT_THAT(events().take(), IsEmpty());
  run(hook(), reply([](Datagram& d) { d.payload[1] = 0; }));
  EXPECT_THAT(events().take(), ElementsAre(kMine));
  EXPECT_EQ(maps().observe(kMine).heard.value().state, bfd::State::admin_down);
}

TEST_P(Session, DropsABadReplyAndSaysWhy) {
  start(1s);
  expect_dropped(hook(), reply([](Datagram& d) { d.payload[1] |= 2; }), "bad_demand");
  expect_dropped(hook(), reply([](Datagram& d) { d.payload[1] = 0x40; }), "bad_field");
  expect_dropped(hook(), reply([](Datagram& d) { d.payload[7]++; }), "bad_field");
  expect_dropped(hook(), reply([](Datagram& d) { d.to_port++; }), "bad_port");
  expect_dropped(hook(), reply([](Datagram& d) { d.header.source = host(3); }), "bad_source");
  expect_dropped(hook(), reply([](Datagram& d) { d.header.destination = host(3); }),
                 "bad_destination");
  expect_dropped(hook(), reply([](Datagram& d) { d.header.ttl = 64; }), "bad_ttl");
  expect_untouched(hook(), reply([](Datagram& d) { d.payload[11]++; }));
  EXPECT_FALSE(maps().observe(kMine).heard);
}

TEST_P(Session, ExpiresOnlyOnceEnoughProbesWentUnanswered) {
  start(5ms);
  run(hook(), reply());
  events().take();
  send_packets(2);
  const auto until = to_kernel(std::chrono::steady_clock::now() + 100ms);  // Many detection times.
  ASSERT_TRUE(eventually([&] { return watch().deadline_ns > until; }));
  EXPECT_FALSE(is_silent());

  send_packets(1);
  ASSERT_TRUE(eventually([&] { return is_silent(); }));
  EXPECT_TRUE(eventually([&] { return events().take().contains(kMine); }));
  send_packets(2);
  EXPECT_EQ(maps().observe(kMine).unanswered, 3);

  run(hook(), reply());
  EXPECT_THAT(events().take(), ElementsAre(kMine));
  EXPECT_FALSE(is_silent());
}

TEST_P(Session, WaitsTheWholeDetectionTime) {
  start(40ms);
  run(hook(), reply());
  send_packets(3);
  ASSERT_TRUE(eventually([&] { return is_silent(); }));
  const bfd::Observation seen = maps().observe(kMine);
  EXPECT_GE(seen.silent_since.value() - seen.heard_at, 120ms);
}

TEST_P(Session, GetsItsTimerEvenIfTheFirstPacketCouldNotMakeIt) {
  start(1ms);
  for (const auto& [refused, more] : {std::pair(1U, 1), {1025U, 64}}) {
    object().watches().set(kMine, {.received = refused});
    for (int packet = 0; packet < more; packet++) run(hook(), reply());
    send_packets(3);
    EXPECT_TRUE(eventually([&] { return is_silent(); })) << refused;
  }
}

TEST_P(Session, ThePacerKeepsTheTimeOfASessionWithNoTimer) {
  start(5ms);
  run(hook(), reply());
  object().watches().set(kMine, watch());  // This frees the timer.
  events().take();
  ASSERT_TRUE(eventually([&] { return lap().verdict == Verdict::send && is_silent(); }));
  const bfd::Observation seen = maps().observe(kMine);
  EXPECT_GE(seen.silent_since.value() - seen.heard_at, 15ms);
  EXPECT_GE(seen.unanswered, 3);
  EXPECT_THAT(events().take(), ElementsAre(kMine));
}

TEST_P(Session, AmongManyItIsTimedByThePacerOrFailingThatByACoarseTimer) {
  start(5ms);
  add_others(100, 60s);
  std::vector<Duration> silences;
  for (int round = 0; round < 12; round++) {
    // The first reply starts an exact timer, and the later ones replace it with a coarse one.
    for (const auto end = std::chrono::steady_clock::now() + 70ms;
         std::chrono::steady_clock::now() < end;)
      run(hook(), reply());
    ASSERT_TRUE(eventually([&] { return lap().verdict == Verdict::send && is_silent(); }));
    const bfd::Observation seen = maps().observe(kMine);
    silences.push_back(seen.silent_since.value() - seen.heard_at);
  }
  std::ranges::sort(silences);
  EXPECT_GE(silences.front(), 15ms);
  EXPECT_LT(silences[3], 45ms);  // With the coarse timer alone, all but one would take 198 ms.

  for (int packet = 0; packet < 2; packet++) run(hook(), reply());
  send_packets(3);
  EXPECT_TRUE(eventually([&] { return is_silent(); }));
}

TEST_P(Session, ASuccessorInheritsItOnceAndRemovesWhatItDoesNotWant) {
  start(1s);
  run(hook(), reply());
  maps().set_session(7, local(), {host(3), kPeerMac, 50001},
                     {.packet = probe(1s), .tx_interval = 1s});
  maps().set_reflector(8, local(), {TimePoint::max()});

  os::LinuxRandom random;
  BfdMaps successor(object(), random);
  EXPECT_FALSE(successor.inherit(local(), bfd::Kind::initiator, host(2), kTheirs + 1, {}));
  const auto [adopted, path] =
      successor.inherit(local(), bfd::Kind::initiator, host(2), kTheirs, {}).value();
  EXPECT_FALSE(successor.inherit(local(), bfd::Kind::initiator, host(2), kTheirs, {}));
  successor.end_inheritance();

  EXPECT_EQ(adopted.config, (bfd::SessionConfig{.packet = probe(1s), .tx_interval = 1s}));
  EXPECT_EQ(std::tuple(adopted.id, adopted.seen.received, path),
            std::tuple(kMine, 1, Path{host(2), kPeerMac, 50000}));
  EXPECT_THAT(object().watches().keys(), ElementsAre(kMine));
  EXPECT_THAT(object().reflectors().keys(), IsEmpty());
  EXPECT_EQ(lap().counted["probes_sent"], 1);
}

TEST_P(Session, ThatNeverCameUpCannotExpire) {
  start(1ms);
  send_packets(10);
  EXPECT_EQ(watch().deadline_ns, 0);
  EXPECT_THAT(events().take(), IsEmpty());
}

TEST_P(Session, AShorterIntervalBringsTheTimerForward) {
  start(60s);
  run(hook(), reply());
  start(2ms);
  send_packets(3);
  EXPECT_TRUE(eventually([&] { return is_silent(); }));
}

TEST_P(Session, ThePacerSendsTheTemplate) {
  start(1ms);
  const auto [frame, protocol] = capture_packet();
  EXPECT_EQ(frame,
            (Datagram{kPeerMac, kLocalMac, {host(1), host(2), 17}, 50000, 7784, encode(probe(1ms))}
                 .marked_frame()));
  EXPECT_EQ(protocol, is_ipv4() ? ETH_P_IP : ETH_P_IPV6);
}

TEST_P(Session, ThePacerAnswersAPollOnce) {
  start(1ms);
  run(hook(), reply([](Datagram& d) { d.payload[1] |= 0x20; }));
  for (const bool final : {true, false}) {
    EXPECT_EQ(bfd::decode(ByteView(capture_packet().first).last(24)).value().final, final);
  }
}

TEST_P(Session, ThePacerSendsNothingEarlyAndSleepsAsLongAsItMay) {
  start(60s);
  EXPECT_EQ(lap().counted["probes_sent"], 1);
  const Outcome outcome = lap();
  EXPECT_THAT(outcome.counted, IsEmpty());
  EXPECT_EQ(outcome.frame.size(), VX_TOKEN_MAX_BYTES);
}

TEST_P(Session, ThePacerJittersWithinAQuarter) {
  start(250us);
  add_others(3, 60s);
  std::set<uint64_t> gaps;
  for (int i = 0; i < 100; i++) {
    send_packets(1);
    gaps.insert(watch().gap_permille);
  }
  EXPECT_THAT(*gaps.begin(), testing::AllOf(testing::Ge(750), testing::Lt(810)));
  EXPECT_LE(*gaps.rbegin(), 1000);
  EXPECT_GT(gaps.size(), 30);
}

// A packet leaves in the tenth of an interval before its gap ends, so the mean is the RFC's 87.5%.
TEST_P(Session, AmongManyItsGapEndsInTheLast15Percent) {
  start(60s);
  add_others(127, 60s);
  lap();
  std::set<uint64_t> gaps;
  for (const auto& [id, seen] : object().watches().entries()) gaps.insert(seen.gap_permille);
  EXPECT_THAT(*gaps.begin(), testing::AllOf(testing::Ge(850), testing::Lt(890)));
  EXPECT_THAT(*gaps.rbegin(), testing::AllOf(testing::Gt(960), testing::Le(1000)));
}

TEST_P(Session, ThePacerSpreadsACrowdOverLapsAndMissesNone) {
  start(60s);
  add_others(299, 60s);
  for (const uint64_t sent : {128U, 0U, 0U, 0U, 128U, 0U, 0U, 0U, 44U}) {
    Outcome outcome = lap();
    EXPECT_EQ(outcome.counted["probes_sent"], sent);
    EXPECT_EQ(outcome.frame.size() <= 2UL * VX_TOKEN_MIN_BYTES, sent != 44);
  }
  EXPECT_THAT(lap().counted, IsEmpty());
}

TEST_P(Session, AnOverloadedPacerStarvesNoSession) {
  start(1ms);
  add_others(299, 1ms);
  for (int laps = 0; laps < 9; laps++) {  // Three of them send.
    lap();
    std::this_thread::sleep_for(2ms);  // Every session is due again.
  }
  for (uint32_t id = 1000; id < 1299; id++)
    EXPECT_NE(object().watches().get(id).value_or(vx_watch{}).last_sent_ns, 0) << id;
}

TEST_P(Session, ThePacerSeesAtOnceThatAnotherSessionHasThePlace) {
  start(60s);
  lap();
  maps().remove(kMine);
  maps().set_session(7, local(), {host(2), kPeerMac, 50000},
                     {.packet = probe(60s), .tx_interval = 60s});
  EXPECT_EQ(lap().counted["probes_sent"], 1);
}

TEST_P(Session, ThePacerDropsSpareTokens) {
  start(1s);
  EXPECT_EQ(lap(2).verdict, Verdict::send);
  EXPECT_EQ(lap(1).verdict, Verdict::drop);
  object().laps().set(0, {.last_ns = to_kernel(std::chrono::steady_clock::now() + 1h),
                          .generation = 2,
                          .circling = 1});
  EXPECT_EQ(lap(3).verdict, Verdict::drop);
  EXPECT_EQ(lap(2).verdict, Verdict::send);
  EXPECT_TRUE(
      eventually([&] { return lap(3).verdict == Verdict::send; }));  // Once 2 counts as lost.
  EXPECT_EQ(run_pacer(reply()).verdict, Verdict::drop);
}

TEST_P(Session, ThePacerStopsWithNothingToSendOrNoLease) {
  start(1s);
  maps().remove(kMine);
  EXPECT_EQ(lap().verdict, Verdict::drop);
  start(1s);
  object().pacer().set(0, {to_kernel(std::chrono::steady_clock::now()), kIfindex});
  EXPECT_EQ(lap().verdict, Verdict::drop);
  EXPECT_EQ(watch().sent, 0);
}

TEST_P(Session, AProbeThatCouldNotLeaveIsNotHeldAgainstThePeer) {
  start(1s);
  Endpoint gone = local();
  gone.ifindex = 999;
  maps().set_session(kMine, gone, {host(2), kPeerMac, 50000},
                     {.packet = probe(1s), .tx_interval = 1s});
  EXPECT_THAT(lap().counted, ElementsAre(testing::Pair("probes_unsent", 1)));
  EXPECT_EQ(watch().sent, 0);
}

TEST_P(Session, AnAuditUndoesTampering) {
  start(1s);
  EXPECT_THAT(maps().audit(), IsEmpty());
  object().sessions().erase(kMine);
  object().reflectors().set(7, {});
  EXPECT_THAT(maps().audit(), ElementsAre(7, kMine));
  object().watches().erase(kMine);
  EXPECT_THAT(maps().audit(), ElementsAre(kMine));
  EXPECT_EQ(run(hook(), reply()).counted["replies"], 1);
}

TEST_P(Session, AnAuditReachesEveryEntryOfALargeMap) {
  constexpr uint32_t kCount = 500;  // Several batches.
  for (uint32_t id = 1; id <= kCount; id++) object().watches().set(id, {});
  EXPECT_EQ(maps().observe_all().size(), kCount);
  for (uint32_t id = 1; id <= kCount; id++) object().reflectors().set(id, {});
  EXPECT_EQ(maps().audit().size(), kCount);
  EXPECT_THAT(object().reflectors().keys(), IsEmpty());
}

TEST_P(Session, AnAuditRestoresAChangedValue) {
  start(1s);
  const vx_session written = object().sessions().get(kMine).value_or(vx_session{});
  vx_session changed = written;
  changed.interval_us++;
  object().sessions().set(kMine, changed);
  EXPECT_THAT(maps().audit(), ElementsAre(kMine));
  EXPECT_EQ(object().sessions().get(kMine).value_or(changed).interval_us, written.interval_us);
}

INSTANTIATE_TEST_SUITE_P(Bpf, Session, BfdHookTest::all(), BfdHookTest::name);

}  // namespace
}  // namespace vx::test
