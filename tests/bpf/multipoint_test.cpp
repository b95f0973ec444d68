// The kernel's part in RFC 8562 and draft-ietf-rtgwg-vrrp-p2mp-bfd.

#include "proto/bfd/multipoint.h"

#include "bpf/session_fixture.h"
#include "state/maps/router_key.h"
#include "vip/gate.h"

namespace vx::test {
namespace {

class Multipoint : public SessionTest {
 protected:
  static Address group() { return vrrp::multicast_group(host(1).family()); }
  void start_tail() { give(bfd::Tail(kTheirs).config()); }

  static Bytes from_head(const std::function<void(Datagram&)>& change = {}) {
    Datagram datagram{.header = {host(2), group(), 17},
                      .from_port = 50000,
                      .to_port = 3784,
                      .payload = hex("20 c3 04 18 00000022 00000000 00002710 00000000 00000000")};
    if (change) change(datagram);
    return datagram.frame();
  }
};

TEST_P(Multipoint, ATailTimesTheHeadAndNeverSends) {
  start_tail();
  EXPECT_EQ(run(hook(), from_head([](Datagram& d) { d.payload[1] |= 0x20; })).verdict,
            Verdict::drop);
  EXPECT_EQ(lap().verdict, Verdict::drop);
  ASSERT_TRUE(eventually([&] { return is_silent(); }));
  const bfd::Observation seen = maps().observe(kMine);
  EXPECT_GE(seen.silent_since.value() - seen.heard_at, 40ms);
  EXPECT_EQ(watch().sent, 0);
}

TEST_P(Multipoint, ATailIsFoundBySourceAndDiscriminator) {
  start_tail();
  const Bytes from_virtual = from_head([](Datagram& d) { d.header.source = host(100); });
  expect_untouched(hook(), from_head([](Datagram& d) { d.payload[7]++; }));
  expect_untouched(hook(), from_head([](Datagram& d) { d.payload[1] &= 0xfe; }));
  expect_untouched(hook(), from_virtual);
  maps().accept_source(kMine, host(100), true);
  EXPECT_EQ(run(hook(), from_virtual).counted["packets_received"], 1);
}

TEST_P(Multipoint, ATailDropsWhatNoHeadMaySend) {
  start_tail();
  expect_dropped(hook(), from_head([](Datagram& d) { d.payload[11] = 1; }), "bad_field");
  expect_dropped(hook(), from_head([](Datagram& d) { d.payload[1] = 0x83; }), "bad_field");
  expect_dropped(hook(), from_head([](Datagram& d) { d.header.ttl = 254; }), "bad_ttl");
  expect_dropped(hook(), from_head([](Datagram& d) { d.header.destination = host(1); }),
                 "bad_destination");
  const Address everyone = ip(is_ipv4() ? "192.0.2.255" : "ff02::1");
  EXPECT_EQ(run(hook(), from_head([&](Datagram& d) { d.header.destination = everyone; }))
                .counted["packets_received"],
            1);
}

TEST_P(Multipoint, AHeadUsesTheVirtualMacOnlyWhileTheGateIsOpen) {
  const vrrp::Settings settings{.vrid = 51, .addresses = {{host(100), 24}}};
  vx::Gate gate(object(), key_of(settings, kIfindex), own_interface_vips(settings), kIfindex,
                kLocalMac);
  bfd::SessionConfig config = bfd::Head(kMine, {1ms, 3}, std::chrono::steady_clock::now()).config();
  config.vrid = 51;
  give(config, group());
  for (const bool open : {true, false}) {
    gate.open_until(open ? TimePoint::max() : std::chrono::steady_clock::now());
    EXPECT_EQ(capture_packet().first, (Datagram{kPeerMac,
                                                open ? gate.mac() : kLocalMac,
                                                {host(1), group(), 17},
                                                50000,
                                                3784,
                                                encode(config.packet)}
                                           .marked_frame()));
  }
}

// The same head may be on a VLAN too, and XDP cannot see a tag that the NIC has stripped.
TEST_P(Multipoint, XdpLeavesATailsPacketsToTc) {
  start_tail();
  expect_untouched(Hook::xdp, from_head());
  EXPECT_EQ(watch().received, 0);
}

INSTANTIATE_TEST_SUITE_P(Bpf, Multipoint,
                         testing::Combine(testing::Values(Hook::tc),
                                          testing::Values(Family::ipv4, Family::ipv6)),
                         BfdHookTest::name);

}  // namespace
}  // namespace vx::test
