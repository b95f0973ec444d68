// The virtual MAC, Accept_Mode, ARP and ND.

#include "vip/gate.h"
#include "state/maps/router_key.h"

#include <deque>
#include <thread>

#include "bpf/fixture.h"

namespace vx::test {
namespace {

constexpr Mac kVirtual4{0, 0, 0x5e, 0, 1, 51};
constexpr Mac kVirtual6{0, 0, 0x5e, 0, 2, 51};
constexpr Mac kBroadcast{0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
constexpr Mac kSolicitedNode{0x33, 0x33, 0xff, 0, 1, 0};

Bytes arp(const Mac& to, const Mac& from, uint16_t operation, const Mac& sender_mac,
          const char* sender, const Mac& target_mac, const char* target) {
  Bytes body = hex("0001 0800 06 04");
  append16(body, operation);
  append(body, sender_mac);
  append(body, ip(sender).bytes());
  append(body, target_mac);
  append(body, ip(target).bytes());
  return ethernet(to, from, 0x0806, body);
}

Bytes who_has(const char* target, const char* sender = "192.0.2.2") {
  return arp(kBroadcast, kPeerMac, 1, kPeerMac, sender, {}, target);
}

/// `body` is the message with a zero checksum.
Bytes icmpv6(const Mac& to, const Mac& from, const char* source, const char* destination,
             const std::string& body, uint8_t ttl = 255) {
  const wire::IpHeader header{ip(source), ip(destination), 58, ttl};
  Bytes message = hex(body);
  set16(message, 2, wire::checksum(header, message));
  return ip_frame(to, from, header, message);
}

std::string about_vip(const std::string& type_and_flags, const std::string& options) {
  return type_and_flags.substr(0, 2) + "000000" + type_and_flags.substr(2) +
         "000000 20010db8000000000000000000000100" + options;
}

Bytes solicitation(const char* source = "2001:db8::2", uint8_t ttl = 255) {
  return icmpv6(kSolicitedNode, kPeerMac, source, "ff02::1:ff00:100",
                about_vip("8700", "0101 020000000002"), ttl);
}

Bytes data_for(const Mac& mac, const char* destination) {
  const Address source = ip(ip(destination).family() == Family::ipv4 ? "192.0.2.2" : "2001:db8::2");
  return Datagram{mac, kPeerMac, {source, ip(destination), 17}, 1024, 53, hex("01020304")}.frame();
}

class Gate : public BpfTest {
 protected:
  /// Both an IPv4 and an IPv6 router.
  void install(bool open, const std::function<void(vrrp::Settings&)>& adjust = {}) {
    for (const char* address : {"192.0.2.100", "2001:db8::100"}) {
      auto& router =
          settings_.emplace_back(vrrp::Settings{.vrid = 51, .addresses = {prefix(address)}});
      if (adjust) adjust(router);
      object().settings().set(0, {.refuse_addresses = !router.accept || router.ipv6_on_backup});
      gates_
          .emplace_back(object(), key_of(router, kIfindex), own_interface_vips(router), kIfindex,
                        kLocalMac)
          .open_until(std::chrono::steady_clock::now() + (open ? 1h : 0h));
    }
  }

  void expect_output(Hook hook, const Bytes& frame, const Bytes& wanted) const {
    const Outcome outcome = run(hook, frame);
    EXPECT_EQ(outcome.verdict, hook == Hook::tc ? Verdict::send : Verdict::pass);
    EXPECT_EQ(outcome.frame, wanted);
  }

  void set_fence(std::optional<std::chrono::seconds> length) {
    for (vx::Gate& gate : gates_) gate.set_fence(length);
  }

  std::optional<Claim> take_claim(Family family) {
    return gates_.at(family == Family::ipv4 ? 0 : 1).take_claim();
  }

  /// A test run's frames are for the host only when sent to the loopback interface's MAC.
  static constexpr Mac kHostMac{};

 private:
  std::deque<vrrp::Settings> settings_;
  std::deque<vx::Gate> gates_;
};

TEST_F(Gate, OnlyAnActiveTakesFramesForTheVirtualMac) {
  install(true);
  expect_untouched(Hook::tc, data_for(kVirtual4, "198.51.100.1"));
  install(false);
  expect_dropped(Hook::tc, data_for(kVirtual4, "198.51.100.1"), "gate_closed");
  expect_dropped(Hook::tc, data_for(kVirtual6, "2001:db8:1::1"), "gate_closed");
  expect_untouched(Hook::tc, data_for({0, 0, 0x5e, 0, 1, 52}, "198.51.100.1"));
}

TEST_F(Gate, ADeadDaemonsFenceEndsUnlessAnAddressStays) {
  install(false);
  const Bytes data = data_for(kVirtual4, "198.51.100.1");
  const Bytes request = who_has("192.0.2.2", "192.0.2.100");
  object().pacer().set(0, {to_kernel(std::chrono::steady_clock::now() - 2s)});
  for (const auto lasting : {std::optional(60s), std::optional<std::chrono::seconds>()}) {
    set_fence(lasting);
    expect_dropped(Hook::tc, data, "gate_closed");
    expect_dropped(Hook::tc_egress, request, "gate_closed");
  }
  set_fence(1s);
  expect_untouched(Hook::tc, data);
  expect_untouched(Hook::tc_egress, request);
  expect_untouched(Hook::tc_egress, solicitation("2001:db8::100"));
}

TEST_F(Gate, AnAnswerNeverMixesTwoUpdates) {
  install(true);
  const auto write = [&](uint8_t byte) {
    const vx_mac mac = to_kernel(Mac{byte, byte, byte, byte, byte, byte});
    object().routers().set({kIfindex, 4, 51}, {UINT64_MAX, mac, mac});
  };
  write(2);
  const std::jthread writer([&](const std::stop_token& stop) {
    for (uint8_t byte = 2; !stop.stop_requested(); byte += 2) write(byte);
  });
  for (int i = 0; i < 2000; i++) {
    const Bytes answer = run(Hook::tc, who_has("192.0.2.100")).frame;
    ASSERT_THAT(std::span(answer).subspan(6, 6), testing::Each(answer[6]));
    ASSERT_THAT(std::span(answer).subspan(22, 6), testing::Each(answer[6]));
  }
}

TEST_F(Gate, WithoutAcceptModeOnlyPacketsForTheAddressItselfAreDropped) {
  install(true, [](vrrp::Settings& s) { s.accept = false; });
  expect_dropped(Hook::tc, data_for(kVirtual4, "192.0.2.100"), "not_accepted");
  expect_dropped(Hook::tc, data_for(kHostMac, "2001:db8::100"), "not_accepted");
  expect_untouched(Hook::tc, data_for(kVirtual4, "198.51.100.1"));
  expect_untouched(
      Hook::tc, icmpv6(kVirtual6, kPeerMac, "2001:db8::2", "2001:db8::100", about_vip("8840", "")));
  EXPECT_EQ(run(Hook::tc,
                icmpv6(kVirtual6, kPeerMac, "2001:db8::2", "2001:db8::100", about_vip("8700", "")))
                .verdict,
            Verdict::send);
}

TEST_F(Gate, ClosedItHidesAKeptAddressFromTheLanUntilTheFenceEnds) {
  install(false, [](vrrp::Settings& s) { s.ipv6_on_backup = true; });
  const Bytes data = data_for(kHostMac, "2001:db8::100");
  const Bytes announcement = wire::announcement(ip("2001:db8::100"), kPeerMac);
  expect_dropped(Hook::tc, data, "gate_closed");
  expect_dropped(Hook::tc, solicitation(), "gate_closed");
  EXPECT_EQ(run(Hook::tc, announcement).verdict, Verdict::drop);
  expect_untouched(Hook::tc,
                   icmpv6(kHostMac, kPeerMac, "2001:db8::100", "fe80::1", about_vip("88e0", "")));
  expect_untouched(Hook::tc, data_for(kHostMac, "2001:db8::1"));
  expect_untouched(Hook::tc, data_for(kHostMac, "192.0.2.100"));

  object().pacer().set(0, {to_kernel(std::chrono::steady_clock::now() - 2s)});
  set_fence(1s);
  for (const Bytes& frame : {data, solicitation(), announcement}) expect_untouched(Hook::tc, frame);
}

TEST_F(Gate, OpenItServesAKeptAddressAndNotesARival) {
  install(true, [](vrrp::Settings& s) { s.ipv6_on_backup = true; });
  expect_untouched(Hook::tc, data_for(kHostMac, "2001:db8::100"));
  expect_untouched(Hook::tc, wire::announcement(ip("2001:db8::100"), kPeerMac));
  EXPECT_EQ(take_claim(Family::ipv6).value().by, kPeerMac);
}

TEST_F(Gate, NotesAnotherHostThatSpeaksForTheAddress) {
  install(true);
  run(Hook::tc, who_has("192.0.2.100"));
  run(Hook::tc, solicitation());
  for (const char* address : {"192.0.2.100", "2001:db8::100"}) {
    const Family family = ip(address).family();
    EXPECT_FALSE(take_claim(family));
    expect_untouched(Hook::tc, wire::announcement(ip(address), kPeerMac));
    EXPECT_EQ(take_claim(family).value().by, kPeerMac);
    EXPECT_FALSE(take_claim(family));
  }
}

TEST_F(Gate, AnswersArpWithTheVirtualMacFromItsOwn) {
  install(true);
  expect_output(Hook::tc, who_has("192.0.2.100"),
                arp(kPeerMac, kLocalMac, 2, kVirtual4, "192.0.2.100", kPeerMac, "192.0.2.2"));
  expect_untouched(Hook::tc, who_has("192.0.2.1"));
  expect_untouched(Hook::tc, who_has("192.0.2.100", "192.0.2.100"));
  expect_untouched(Hook::xdp, who_has("192.0.2.100"));
}

TEST_F(Gate, WithoutAVirtualMacItAnswersWithItsOwn) {
  install(true, [](vrrp::Settings& s) { s.virtual_mac = false; });
  expect_output(Hook::tc, who_has("192.0.2.100"),
                arp(kPeerMac, kLocalMac, 2, kLocalMac, "192.0.2.100", kPeerMac, "192.0.2.2"));
}

TEST_F(Gate, AnswersASolicitationAsARouter) {
  install(true);
  expect_output(Hook::tc, solicitation(),
                icmpv6(kPeerMac, kLocalMac, "2001:db8::100", "2001:db8::2",
                       about_vip("88e0", "0201 00005e000233")));
}

TEST_F(Gate, DefendsTheAddressAgainstDuplicates) {
  install(true);
  expect_output(Hook::tc,
                icmpv6(kSolicitedNode, kPeerMac, "::", "ff02::1:ff00:100", about_vip("8700", "")),
                icmpv6({0x33, 0x33, 0, 0, 0, 1}, kLocalMac, "2001:db8::100", "ff02::1",
                       about_vip("88a0", "0201 00005e000233")));
}

TEST_F(Gate, LeavesAnInvalidSolicitationToTheStack) {
  install(true);
  expect_untouched(Hook::tc, solicitation("2001:db8::2", 254));
  Bytes corrupt = solicitation();
  corrupt.back()++;
  expect_untouched(Hook::tc, corrupt);
}

TEST_F(Gate, RewritesOutgoingArpForTheVirtualAddressOnly) {
  install(true);
  const auto request = [](const Mac& mac, const char* sender) {
    return arp(kBroadcast, kLocalMac, 1, mac, sender, {}, "192.0.2.2");
  };
  expect_output(Hook::tc_egress, request(kLocalMac, "192.0.2.100"),
                request(kVirtual4, "192.0.2.100"));
  expect_untouched(Hook::tc_egress, request(kLocalMac, "192.0.2.1"));
}

TEST_F(Gate, RewritesOutgoingNdForTheVirtualAddressOnly) {
  install(true);
  const auto sent = [](const char* source, const std::string& body) {
    return icmpv6(kPeerMac, kLocalMac, source, "2001:db8::2", body);
  };
  const std::string solicit = "87000000 00000000 20010db8000000000000000000000002 0101";
  const std::string router_advert = "86000000 40000708 00000000 00000000 0501 0000 000005dc 0101";
  for (const auto& [source, body] : {std::pair("2001:db8::100", solicit),
                                     {"2001:db8::100", router_advert},
                                     {"fe80::1", about_vip("8820", "0201")}}) {
    expect_output(Hook::tc_egress, sent(source, body + "020000000001"),
                  sent(source, body + "00005e000233"));
  }
  expect_untouched(Hook::tc_egress, sent("2001:db8::1", solicit + "020000000001"));
}

TEST_F(Gate, ClosedItNeitherAnswersNorLetsTheStackAnswer) {
  install(false);
  expect_untouched(Hook::tc, who_has("192.0.2.100"));
  expect_untouched(Hook::tc, solicitation());
  expect_dropped(Hook::tc_egress,
                 arp(kPeerMac, kLocalMac, 2, kLocalMac, "192.0.2.100", kPeerMac, "192.0.2.2"),
                 "gate_closed");
  expect_dropped(Hook::tc_egress,
                 icmpv6(kPeerMac, kLocalMac, "fe80::1", "2001:db8::2", about_vip("8860", "")),
                 "gate_closed");
}

}  // namespace
}  // namespace vx::test
