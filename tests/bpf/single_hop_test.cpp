// The kernel's part in RFC 5880 and RFC 5881.

#include <thread>

#include "bpf/session_fixture.h"
#include "state/maps/router_key.h"
#include "vip/gate.h"
#include "vrrp_xdp/token.h"

namespace vx::test {
namespace {

using bfd::Packet;
using bfd::State;

class SingleHop : public SessionTest {
 protected:
  static bfd::SessionConfig config(Duration interval, State state = State::up) {
    return {.kind = bfd::Kind::single_hop,
            .packet = {.state = state,
                       .detect_mult = 3,
                       .my_discriminator = kMine,
                       .your_discriminator = kTheirs,
                       .desired_min_tx = interval,
                       .required_min_rx = interval},
            .tx_interval = interval,
            .rx_interval = interval};
  }

  static Datagram from_peer(const std::function<void(Packet&)>& change = {}) {
    Packet packet{.state = State::up,
                  .detect_mult = 4,
                  .my_discriminator = kTheirs,
                  .your_discriminator = kMine,
                  .desired_min_tx = 1ms,
                  .required_min_rx = 1ms};
    if (change) change(packet);
    return {.header = {host(2), host(1), 17},
            .from_port = 1234,
            .to_port = 3784,
            .payload = encode(packet)};
  }

  Outcome hear(const std::function<void(Packet&)>& change = {}) const {
    return run(hook(), from_peer(change).frame());
  }
};

TEST_P(SingleHop, IsFoundByDiscriminatorOrElseByAddresses) {
  give(config(1s));
  const auto unknowing = [](Packet& p) {
    p.your_discriminator = 0;
    p.state = State::down;
  };
  expect_untouched(Hook::xdp, from_peer(unknowing).frame());  // It may be a VLAN's, untagged.
  EXPECT_EQ(run(Hook::tc, from_peer(unknowing).frame()).counted["packets_received"], 1);
  Datagram known = from_peer();
  Datagram stranger = from_peer(unknowing);
  known.header.source = stranger.header.source = host(3);
  EXPECT_EQ(run(hook(), known.frame()).counted["packets_received"], 1);
  expect_untouched(hook(), stranger.frame());
  expect_untouched(hook(), from_peer([](Packet& p) { p.your_discriminator++; }).frame());
}

TEST_P(SingleHop, LeavesNewSessionsToOthersOnceTheDaemonIsDead) {
  give(config(1s));
  object().pacer().set(0, {to_kernel(std::chrono::steady_clock::now()), kIfindex});
  expect_untouched(hook(), from_peer([](Packet& p) {
                             p.your_discriminator = 0;
                             p.state = State::down;
                           }).marked_frame());
}

TEST_P(SingleHop, IsHeardAtAVirtualMacWhoseGateIsClosed) {
  give(config(1s));
  const vrrp::Settings settings{.vrid = 51, .addresses = {{host(1), 24}}};
  const vx::Gate gate(object(), key_of(settings, kIfindex), own_interface_vips(settings), kIfindex,
                      kLocalMac);
  Bytes frame = from_peer().frame();
  std::ranges::copy(gate.mac(), frame.begin());
  EXPECT_EQ(run(hook(), frame).counted["packets_received"], 1);
}

// A replaced element moves to the front of its bucket, which shows in the order of the keys.
TEST_P(SingleHop, RewritingASessionLeavesItWhereAProgramMayBeReadingIt) {
  constexpr uint32_t kCount = 1024;  // Enough for some to share a bucket.
  for (uint32_t id = 0; id < kCount; id++) object().sessions().set(id, {});
  const std::vector<uint32_t> order = object().sessions().keys();
  for (const uint32_t id : order) object().sessions().set(id, {.ifindex = 7});
  EXPECT_EQ(object().sessions().keys(), order);
  EXPECT_EQ(object().sessions().get(0).value().ifindex, 7);
}

TEST_P(SingleHop, TakesTheMultihopPortOnlyWithOurDiscriminatorOrAnAllowance) {
  give(config(1s));
  Datagram known = from_peer();
  Datagram first = from_peer([](Packet& p) {
    p.state = State::down;
    p.your_discriminator = 0;
  });
  known.to_port = first.to_port = 4784;
  EXPECT_EQ(run(hook(), known.frame()).counted["packets_received"], 1);
  expect_untouched(hook(), first.frame());

  Endpoint routed = local();
  routed.max_hops = 1;
  maps().set_session(kMine, routed, {host(2), kPeerMac, 50000, true}, config(1s));
  first.header.ttl = 254;
  EXPECT_EQ(run(Hook::tc, first.frame()).counted["packets_received"], 1);
  EXPECT_EQ(get16(capture_packet().first, first.udp_offset() + 2), 4784);
}

TEST_P(SingleHop, DropsWhatTheRfcsDiscard) {
  give(config(1s));
  expect_dropped(Hook::tc, from_peer([](Packet& p) { p.your_discriminator = 0; }).frame(),
                 "bad_field");
  expect_dropped(hook(), from_peer([](Packet& p) { p.detect_mult = 0; }).frame(), "bad_field");
  Datagram datagram = from_peer();
  datagram.header.ttl = 254;
  expect_dropped(hook(), datagram.frame(), "bad_ttl");
  datagram = from_peer();
  datagram.payload[1] |= 4;
  expect_dropped(hook(), datagram.frame(), "bad_authentication");
  EXPECT_EQ(watch().received, 0);
}

TEST_P(SingleHop, AnswersAPollAtOnceWithAFinalAndNoPoll) {
  bfd::SessionConfig ours = config(60s);
  ours.packet.poll = true;
  give(ours);
  send_packets(1);
  const Outcome outcome = hear([](Packet& p) { p.poll = true; });
  std::swap(ours.packet.poll, ours.packet.final);
  EXPECT_EQ(outcome.verdict, Verdict::send);
  EXPECT_EQ(outcome.frame,
            (Datagram{kPeerMac, kLocalMac, {host(1), host(2), 17}, 50000, 3784, encode(ours.packet)}
                 .marked_frame()));
}

TEST_P(SingleHop, SaysNothingOnceItsLeaseHasEnded) {
  bfd::SessionConfig ours = config(250us);
  give(ours);
  send_packets(1);
  ours.lease_end = std::chrono::steady_clock::now();
  give(ours);
  EXPECT_EQ(hear([](Packet& p) { p.poll = true; }).verdict, Verdict::drop);
  EXPECT_TRUE(eventually([&] { return lap().verdict == Verdict::send && is_silent(); }));
  EXPECT_EQ(watch().sent, 1);
}

TEST_P(SingleHop, WaitsForThePeersMultiplierTimesTheSlowerInterval) {
  for (const auto& [ours, theirs] : {std::pair(25ms, 1ms), {1ms, 25ms}}) {
    give(config(ours));
    hear([interval = theirs](Packet& p) { p.desired_min_tx = interval; });
    ASSERT_TRUE(eventually([&] { return is_silent(); }));
    const bfd::Observation seen = maps().observe(kMine);
    EXPECT_GE(seen.silent_since.value() - seen.heard_at, 100ms);
  }
}

TEST_P(SingleHop, KeepsAnIntervalInHandForAPauseOfThisHost) {
  give(config(10s));
  const auto first_doubt = [&](uint8_t multiplier) {
    hear([&](Packet& p) { p.detect_mult = multiplier; });
    const vx_watch watch = object().watches().get(kMine).value_or(vx_watch{});
    return Duration(watch.deadline_ns - watch.last_received_ns);
  };
  EXPECT_EQ(first_doubt(1), 5s);
  EXPECT_EQ(first_doubt(2), 10s);
  EXPECT_EQ(first_doubt(3), 20s);
}

TEST_P(SingleHop, HoldsThePeerToAShorterIntervalOnlyAfterItsPoll) {
  give(config(1ms));
  hear([](Packet& p) { p.desired_min_tx = 10s; });
  hear([](Packet& p) { p.poll = true; });
  EXPECT_EQ(maps().observe(kMine).peer_interval, 10s);
  hear();
  EXPECT_EQ(maps().observe(kMine).peer_interval, 1ms);
}

TEST_P(SingleHop, SendsNoFasterThanThePeerAllows) {
  give(config(250us));
  send_packets(1);
  const std::vector<std::function<void(Packet&)>> requests{
      [](Packet& p) { p.required_min_rx = 60s; }, [](Packet& p) { p.required_min_rx = 0s; },
      [](Packet& p) { p.demand = true; }};
  for (const auto& request : requests) {
    hear([&](Packet& p) {
      p.desired_min_tx = 60s;
      request(p);
    });
    const TimePoint end = std::chrono::steady_clock::now() + 10ms;
    EXPECT_TRUE(eventually(
        [&] { return lap().verdict == Verdict::send && std::chrono::steady_clock::now() > end; }));
    EXPECT_EQ(watch().sent, 1);
  }
}

TEST_P(SingleHop, SendsAChangeOfStateAfterOneSleepAtMost) {
  give(config(60s, State::down));
  send_packets(1);
  give(config(60s, State::init));
  std::this_thread::sleep_for(Duration(VX_TOKEN_NS_PER_BYTE) * VX_TOKEN_MAX_BYTES);
  EXPECT_EQ(lap().counted["packets_sent"], 1);
}

TEST_P(SingleHop, WakesTheControllerOnlyForAChange) {
  give(config(1s));
  hear();
  events().take();
  hear();
  EXPECT_TRUE(events().take().empty());
  hear([](Packet& p) { p.final = true; });
  EXPECT_TRUE(events().take().contains(kMine));
  EXPECT_EQ(maps().observe(kMine).finals, 1);
}

TEST_P(SingleHop, DoesNotWakeTheControllerToConfirmASilence) {
  bfd::SessionConfig ours = config(10s);
  ours.confirms = true;
  give(ours);
  hear();
  events().take();
  hear([](Packet& p) { p.poll = true; });
  hear([](Packet& p) { p.final = true; });
  hear();
  EXPECT_TRUE(events().take().empty());
}

TEST_P(SingleHop, ReportsEachStepOfAPollSequenceThoughItConfirmsSilences) {
  bfd::SessionConfig ours = config(10s);
  ours.confirms = ours.packet.poll = true;
  give(ours);
  const auto wakes_controller = [&](const std::function<void(Packet&)>& change) {
    hear(change);
    return events().take().contains(kMine);
  };
  EXPECT_TRUE(wakes_controller([](Packet& p) { p.desired_min_tx = 1s; }));
  EXPECT_TRUE(wakes_controller([](Packet& p) { p.poll = true; }));
  EXPECT_TRUE(wakes_controller({}));
  EXPECT_TRUE(wakes_controller([](Packet& p) { p.final = true; }));
  ours.packet.poll = false;
  give(ours);
  EXPECT_FALSE(wakes_controller([](Packet& p) { p.final = true; }));
  EXPECT_TRUE(wakes_controller({}));
}

TEST_P(SingleHop, JittersByATenthAtLeastWhenOneLossIsEnough) {
  bfd::SessionConfig ours = config(250us);
  ours.packet.detect_mult = 1;
  give(ours);
  for (int i = 0; i < 30; i++) {
    send_packets(1);
    EXPECT_LE(watch().gap_permille, 900);
  }
}

INSTANTIATE_TEST_SUITE_P(Bpf, SingleHop, BfdHookTest::all(), BfdHookTest::name);

}  // namespace
}  // namespace vx::test
