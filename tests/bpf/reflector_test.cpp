#include <linux/pkt_sched.h>

#include <random>

#include "bpf/fixture.h"

namespace vx::test {
namespace {

constexpr uint32_t kReflector = 0xaabbccdd;

class Reflector : public BfdHookTest {
 protected:
  void SetUp() override {
    BfdHookTest::SetUp();
    if (!IsSkipped() && !HasFailure())
      maps().set_reflector(kReflector, local(), {std::chrono::steady_clock::now() + 1h, 2ms});
  }

  static Datagram probe() {
    return {.header = {host(2), host(1), 17},
            .from_port = 50000,
            .to_port = 7784,
            .payload = hex("21 42 05 18 00000011 aabbccdd 000003e8 00000000 00000007")};
  }

  // RFC 7880 section 7.2.2 and RFC 7881 section 6.1.
  static Bytes reply(const std::string& first_two_bytes = "20 c0", uint16_t mark = VX_PACKET_MARK) {
    return Datagram{kPeerMac,
                    kLocalMac,
                    {host(1), host(2), 17},
                    7784,
                    50000,
                    hex(first_two_bytes + "05 18 aabbccdd 00000011 000003e8 000007d0 00000000")}
        .marked_frame(mark);
  }

  void expect_reply(const Bytes& frame, const Bytes& wanted) const {
    const Outcome outcome = run(hook(), frame);
    EXPECT_EQ(outcome.verdict, Verdict::send);
    EXPECT_EQ(outcome.frame, wanted);
    EXPECT_EQ(outcome.priority, hook() == Hook::tc ? TC_PRIO_CONTROL : 0);
    EXPECT_THAT(outcome.counted, testing::ElementsAre(testing::Pair("reflected", 1)));
  }

  static Bytes changed(const std::function<void(Datagram&)>& change) {
    Datagram datagram = probe();
    change(datagram);
    return datagram.frame();
  }
};

TEST_P(Reflector, TellsASoleProberSoOnlyOnTheControllersWord) {
  expect_reply(probe().marked_frame(VX_SOLE_PROBER_MARK), reply());
  maps().set_one_prober(kReflector, true);
  maps().set_reflector(kReflector, local(), {std::chrono::steady_clock::now() + 2h, 2ms});
  expect_reply(probe().frame(), reply("20 c0", VX_SOLE_PROBER_MARK));
}

TEST_P(Reflector, AnswersAProbeAndNotesWhoAsked) {
  expect_reply(probe().frame(), reply());
  const auto probers = maps().probers().at(kReflector);
  ASSERT_EQ(probers.size(), 1);
  EXPECT_EQ(probers[0].address, host(2));
  EXPECT_EQ(probers[0].timing.detection_time(), 5ms);
  EXPECT_THAT(events().take(), testing::IsEmpty());
}

TEST_P(Reflector, AnswersAPollWithAFinal) {
  expect_reply(changed([](Datagram& d) { d.payload[1] = 0xe2; }), reply("20 d0"));
}

TEST_P(Reflector, SaysAdminDown) {
  maps().set_reflector(kReflector, local(), {std::chrono::steady_clock::now() + 1h, 2ms, true});
  expect_reply(probe().frame(), reply("27 00"));
}

TEST_P(Reflector, DoesNotEchoPadding) {
  for (const size_t padding : {1U, 7U, 64U}) {
    expect_reply(changed([&](Datagram& d) { d.payload.resize(24 + padding, 0x5a); }), reply());
  }
  Bytes with_trailer = probe().frame();
  append(with_trailer, hex("01020304"));
  expect_reply(with_trailer, reply());
}

TEST_P(Reflector, OnlyIpv4MayOmitTheChecksum) {
  Bytes frame = probe().frame();
  set16(frame, probe().udp_offset() + 6, 0);
  if (is_ipv4()) {
    expect_reply(frame, reply());
  } else {
    expect_dropped(hook(), frame, "bad_checksum");
  }
}

TEST_P(Reflector, TakesAChecksumThatOffloadLeftUnfinished) {
  const size_t offset = probe().udp_offset() + 6;
  const auto pseudo_header = static_cast<uint16_t>(~wire::checksum(probe().header, Bytes(32)));
  Bytes frame = probe().frame();
  set16(frame, offset, pseudo_header);
  Bytes wanted = reply();
  if (hook() == Hook::tc)
    set16(wanted, offset, pseudo_header);  // Offload will finish this one too.
  expect_reply(frame, wanted);
}

TEST_P(Reflector, DropsABadProbeAndSaysWhy) {
  const std::vector<std::pair<std::string, std::function<void(Datagram&)>>> faults{
      {"bad_ttl", [](Datagram& d) { d.header.ttl = 254; }},
      {"bad_version", [](Datagram& d) { d.payload[0] = 0x40; }},
      {"bad_length", [](Datagram& d) { d.payload[3] = 23; }},
      {"bad_length", [](Datagram& d) { d.payload[3] = 25; }},
      {"bad_length", [](Datagram& d) { d.payload.resize(89); }},
      {"bad_field", [](Datagram& d) { d.payload[2] = 0; }},
      {"bad_field", [](Datagram& d) { d.payload[7] = 0; }},
      {"bad_field", [](Datagram& d) { d.payload[1] |= 1; }},
      {"bad_authentication", [](Datagram& d) { d.payload[1] |= 4; }},
      {"bad_demand", [](Datagram& d) { d.payload[1] = 0xc0; }},
      {"bad_port", [](Datagram& d) { d.from_port = 7784; }},
      {"bad_destination", [](Datagram& d) { d.header.destination = host(3); }},
      {"bad_source", [](Datagram& d) { d.header.source = host(1); }},
      {"bad_source", [](Datagram& d) { d.from_mac[0] = 1; }},
      {"bad_source",
       [](Datagram& d) { d.header.source = ip(is_ipv4() ? "224.0.0.1" : "ff02::1"); }},
      {"bad_source", [](Datagram& d) { d.header.source = ip(is_ipv4() ? "0.0.0.0" : "::"); }},
      {"bad_source", [](Datagram& d) { d.header.source = ip(is_ipv4() ? "127.0.0.1" : "::1"); }},
      {"bad_source",
       [](Datagram& d) { d.header.source = ip(is_ipv4() ? "192.0.2.255" : "::ffff:192.0.2.2"); }},
  };
  for (const auto& [counter, fault] : faults) expect_dropped(hook(), changed(fault), counter);

  Bytes corrupt = probe().frame();
  corrupt.back()++;
  expect_dropped(hook(), corrupt, "bad_checksum");
}

TEST_P(Reflector, FallsSilentWhenItsLeaseEnds) {
  maps().set_reflector(kReflector, local(), {std::chrono::steady_clock::now(), 2ms});
  expect_dropped(hook(), probe().frame(), "lease_ended");
}

TEST_P(Reflector, FiltersBySource) {
  object().settings().set(0, {.filter_sources = 1});
  object().allowed().set({127, to_kernel(host(2))}, 1);
  expect_reply(probe().frame(), reply());
  expect_dropped(hook(), changed([](Datagram& d) { d.header.source = host(4); }),
                 "source_not_allowed");
}

TEST_P(Reflector, LeavesOtherTrafficAlone) {
  expect_untouched(hook(),
                   changed([](Datagram& d) { d.payload[8]++; }));  // Another's discriminator.
  expect_untouched(hook(), changed([](Datagram& d) { d.to_port = 3784; }));
  expect_untouched(hook(), changed([](Datagram& d) { d.header.protocol = 6; }));
  expect_untouched(hook(), changed([](Datagram& d) { d.payload.resize(23); }));
  Bytes odd = probe().frame();
  odd[20] = is_ipv4() ? 0x20 : 44;  // More Fragments, or a Fragment header.
  expect_untouched(hook(), odd);
  expect_untouched(hook(), ethernet(kLocalMac, kPeerMac, 0x88b5, Bytes(60, 7)));

  Endpoint elsewhere = local();
  elsewhere.ifindex++;
  maps().set_reflector(kReflector, elsewhere, {std::chrono::steady_clock::now() + 1h, 2ms});
  expect_untouched(hook(), probe().frame());
}

TEST_P(Reflector, CountsWhatItLeavesToTheStackOnceAndByReason) {
  const auto expect_stray = [&](const Bytes& frame, const std::string& counter) {
    const Outcome outcome = run(hook(), frame);
    EXPECT_EQ(outcome.verdict, Verdict::pass);
    using Counted = decltype(outcome.counted);
    EXPECT_EQ(outcome.counted, (hook() == Hook::tc ? Counted{{counter, 1}} : Counted{}));
  };
  const auto with_header = [](uint8_t type, const std::string& bytes) {
    Bytes frame = probe().frame();
    const Bytes more = hex(bytes);
    frame.insert(frame.begin() + static_cast<ptrdiff_t>(probe().udp_offset()), more.begin(),
                 more.end());
    frame[is_ipv4() ? 14 : 20] = type;
    return frame;
  };
  expect_stray(changed([](Datagram& d) { d.payload[8]++; }), "unknown_discriminator");
  expect_stray(changed([](Datagram& d) { d.payload.resize(23); }), "truncated");
  if (is_ipv4()) {
    Bytes fragment = probe().frame();
    fragment[20] = 0x20;
    expect_stray(fragment, "fragment");
    expect_stray(with_header(0x46, "94040000"), "ip_options");
  } else {
    expect_stray(with_header(44, "1100 0001 00000007"), "fragment");
    expect_stray(with_header(0, "3c00 0104 00000000 1100 0104 00000000"), "extension_header");
  }
  EXPECT_TRUE(maps().probers().empty());
}

TEST_P(Reflector, AllowsAsManyHopsAsItIsTold) {
  Endpoint routed = local();
  routed.max_hops = 2;
  maps().set_reflector(kReflector, routed, {std::chrono::steady_clock::now() + 1h, 2ms});
  expect_reply(changed([](Datagram& d) { d.header.ttl = 253; }), reply());
  expect_dropped(hook(), changed([](Datagram& d) { d.header.ttl = 252; }), "bad_ttl");
}

// The verifier rules out a stray access, so what is left to find is a wrong verdict.
TEST_P(Reflector, AnswersNoMangledProbeWithAnythingButAReply) {
  std::minstd_rand random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same cases every time.
  for (int i = 0; i < 1000; i++) {
    Bytes frame = probe().frame();
    for (auto changes = 1 + random() % 3; changes > 0; changes--)
      frame[14 + random() % (frame.size() - 14)] = static_cast<uint8_t>(random());
    const Outcome outcome = run(hook(), frame);
    if (outcome.verdict == Verdict::pass) {
      EXPECT_EQ(outcome.frame, frame);
    } else if (outcome.verdict == Verdict::send) {
      EXPECT_EQ(outcome.frame.size(), frame.size());
      EXPECT_EQ(get32(frame, frame.size() - 16), kReflector);
      EXPECT_FALSE(bfd::decode(ByteView(outcome.frame).last(24)).value().demand);
    } else {
      EXPECT_EQ(outcome.counted.size(), 1);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Bpf, Reflector, BfdHookTest::all(), BfdHookTest::name);

}  // namespace
}  // namespace vx::test
