// What a router sends, checks and warns of.

#include <gmock/gmock.h>

#include "sim/protocol/lan.h"

namespace vx::sim {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using vrrp::ChecksumForm;
using vrrp::Drop;
using vrrp::Settings;
using vrrp::State;

class RouterTest : public testing::Test {
 protected:
  void deliver(Node& to, const char* source, const vrrp::Advert& advert,
               const char* destination = "224.0.0.18") const {
    const wire::IpHeader header{ip(source), ip(destination), vrrp::kProtocol};
    to.router.receive({header, encode(advert, header)}, lan.now());
  }
  static vrrp::Advert advert(uint8_t priority) { return {51, priority, 1s, {ip("192.0.2.100")}}; }

  Lan lan;
};

TEST_F(RouterTest, IsReadyToServeBeforeItSpeaksAndLogsLast) {
  EXPECT_THAT(lan.add(1, 255).calls,
              ElementsAre("take", "serve", "send", "send", "announce", "report"));
}

TEST_F(RouterTest, AHurriedTakeoverSendsOnlyWhatDrawsTheTrafficAndThenCatchesUp) {
  for (const bool virtual_mac : {true, false}) {
    Lan alone;
    Node& a = alone.add(1, 100, [&](Settings& s) { s.virtual_mac = virtual_mac; });
    a.is_busy = true;
    alone.until_active(a);
    ASSERT_EQ(a.sent.size(), 1);
    EXPECT_FALSE(a.sent[0].discriminator);  // Which every router understands.
    EXPECT_TRUE(a.serves());
    EXPECT_EQ(a.announcements.size(), virtual_mac ? 0 : 1);
    a.router.catch_up(alone.now());
    EXPECT_TRUE(a.sent.at(1).discriminator);
    EXPECT_EQ(a.announcements.size(), 1);
  }
}

TEST_F(RouterTest, AHurriedTakeoverAnnouncesAddressesThatNoAdvertMoves) {
  Node& a = lan.add(
      1, 100, [](Settings& s) { s.extra_addresses = {{prefix("198.51.100.100/24"), "eth1"}}; });
  a.is_busy = true;
  lan.until_active(a);
  EXPECT_EQ(a.announcements.size(), 1);
}

TEST_F(RouterTest, AHurriedTakeoverServesBfdAtOnce) {
  const auto multipoint = [](Settings& s) { s.detect = vrrp::Detect::p2mp; };
  Node& a = lan.add(1, 200, multipoint);
  Node& b = lan.add(2, 150, multipoint);
  const Node& c = lan.add(3, 100, multipoint);
  lan.run(10s);
  b.is_busy = true;
  a.machine.connected = false;
  lan.until_active(b);
  lan.run(100ms);
  ASSERT_TRUE(b.router.is_behind());
  EXPECT_TRUE(c.is_protected());
}

TEST_F(RouterTest, DoesNotCatchUpOnceItHasYielded) {
  Node& a = lan.add(1, 100);
  a.is_busy = true;
  lan.until_active(a);
  deliver(a, "192.0.2.2", advert(200));
  a.router.catch_up(lan.now());
  EXPECT_EQ(a.sent.size(), 1);
  EXPECT_THAT(a.announcements, IsEmpty());
}

TEST_F(RouterTest, SendsAType1WithEachType2) {
  const Node& a = lan.add(1, 255);
  lan.run(1s);
  ASSERT_EQ(a.sent.size(), 4);
  EXPECT_TRUE(a.sent[0].discriminator);
  EXPECT_FALSE(a.sent[1].discriminator);
  EXPECT_EQ(a.sent[2], a.sent[0]);
}

TEST_F(RouterTest, StrictSendsType2AloneButAnswersInKind) {
  Node& a = lan.add(1, 255, [](Settings& s) { s.strict = true; });
  deliver(a, "192.0.2.2", advert(100));
  ASSERT_EQ(a.sent.size(), 2);
  EXPECT_TRUE(a.sent[0].discriminator);
  EXPECT_EQ(a.sent[0].checksum, ChecksumForm::rfc9568);
  EXPECT_FALSE(a.sent[1].discriminator);
}

TEST_F(RouterTest, PacesItsAnnouncements) {
  const TimePoint start = lan.now();
  const Node& a = lan.add(1, 255);
  lan.run(70s);
  EXPECT_THAT(a.announcements, ElementsAre(start, start + 100ms, start + 500ms, start + 1500ms,
                                           start + 3500ms, start + 7500ms, start + 67500ms));
}

TEST_F(RouterTest, AnnouncesAgainAfterARivalButDoesNotFlood) {
  Node& a = lan.add(1, 255);
  lan.run(10s);
  a.announcements.clear();
  for (int i = 0; i < 100; i++) {
    deliver(a, "192.0.2.2", advert(100));
    lan.run(1ms);
  }
  EXPECT_EQ(a.announcements.size(), 11);
}

TEST_F(RouterTest, WithoutAVirtualMacTheWinnerOfAHealedPartitionAnnouncesAgain) {
  const auto own_mac = [](Settings& s) { s.virtual_mac = false; };
  Node& a = lan.add(1, 150, own_mac);
  const Node& b = lan.add(2, 100, own_mac);
  lan.run(15s);
  a.machine.connected = false;
  lan.until_active(b);
  lan.run(a.alarm.deadline().value() - lan.now() - 1ms);  // a will speak first.
  a.announcements.clear();
  a.machine.connected = true;
  lan.run(5ms);
  EXPECT_FALSE(b.holds);
  EXPECT_EQ(a.announcements.size(), 1);
}

TEST(Announcer, CanKeepToTheLimitsOfRfc4861) {
  const vrrp::Settings strict{.addresses = {prefix("fe80::1/64")}, .strict = true};
  vrrp::Announcer announcer(strict);
  const TimePoint start;
  announcer.restart(start);
  for (const auto offset : {0s, 1s, 2s}) {
    EXPECT_EQ(announcer.deadline(), start + offset);
    EXPECT_TRUE(announcer.expire(start + offset));
  }
  EXPECT_FALSE(announcer.deadline());
}

TEST_F(RouterTest, FollowsAPeerToTheRfcChecksumUnlessToldWhichToUse) {
  Node& automatic = lan.add(1, 255);
  Node& fixed = lan.add(3, 255, [](Settings& s) { s.checksum = ChecksumForm::pseudo_header; });
  EXPECT_EQ(automatic.sent.back().checksum, ChecksumForm::pseudo_header);
  vrrp::Advert bare = advert(100);
  bare.checksum = ChecksumForm::rfc9568;
  deliver(automatic, "192.0.2.2", bare);
  deliver(fixed, "192.0.2.2", bare);
  EXPECT_EQ(automatic.sent.back().checksum, ChecksumForm::rfc9568);
  EXPECT_EQ(fixed.sent.back().checksum, ChecksumForm::pseudo_header);
  EXPECT_THAT(automatic.log, ElementsAre(HasSubstr("this router now does too")));
  EXPECT_THAT(fixed.log, ElementsAre(HasSubstr("may not hear this router")));
}

TEST_F(RouterTest, ReturnsToThePseudoHeaderOnceNobodyUsesTheRfcChecksum) {
  Node& a = lan.add(1, 255);
  vrrp::Advert bare = advert(100);
  bare.checksum = ChecksumForm::rfc9568;
  deliver(a, "192.0.2.2", bare);
  deliver(a, "192.0.2.3", advert(100));
  lan.run(10s);
  EXPECT_EQ(a.sent.back().checksum, ChecksumForm::rfc9568);
  deliver(a, "192.0.2.3", advert(100));
  EXPECT_EQ(a.sent.back().checksum, ChecksumForm::pseudo_header);
}

TEST_F(RouterTest, CountsWhatItsSettingsRuleOut) {
  Node& a = lan.add(1, 100, [](Settings& s) {
    s.peers = {ip("192.0.2.2")};
    s.detect = vrrp::Detect::none;
  });
  vrrp::Advert type2 = advert(200);
  type2.discriminator = 7;
  deliver(a, "0.0.0.0", advert(200));
  deliver(a, "192.0.2.2", advert(200), "224.0.0.5");
  deliver(a, "192.0.2.1", advert(200));
  deliver(a, "192.0.2.3", advert(200));
  deliver(a, "192.0.2.2", type2);
  for (const Drop drop : {Drop::bad_source, Drop::bad_destination, Drop::own_source,
                          Drop::unknown_peer, Drop::mode_mismatch}) {
    EXPECT_EQ(a.router.mismatches().dropped[drop], 1) << text_of(drop).name;
  }
  EXPECT_FALSE(a.router.election().active());
}

TEST_F(RouterTest, MismatchesAreReportedButDoNotSplitThePair) {
  lan.add(1, 150, [](Settings& s) {
    s.addresses.push_back(prefix("192.0.2.101"));
    s.advert_interval = 500ms;
  });
  const Node& b = lan.add(2, 100);
  lan.run(30s);
  EXPECT_EQ(b.transitions.size(), 1);
  EXPECT_THAT(b.log, ElementsAre(HasSubstr("every 500ms"), HasSubstr("192.0.2.101")));
  EXPECT_EQ(b.router.warnings(lan.now()).size(), 2);
  EXPECT_THAT(b.router.warnings(lan.now() + 5s), IsEmpty());
}

TEST_F(RouterTest, TheOrderOfAddressesIsNoMismatch) {
  lan.add(1, 255, [](Settings& s) { s.addresses.push_back(prefix("192.0.2.101")); });
  const Node& b = lan.add(
      2, 100, [](Settings& s) { s.addresses.insert(s.addresses.begin(), prefix("192.0.2.101")); });
  lan.run(2s);
  EXPECT_GT(b.router.counters().adverts_received, 0);
  EXPECT_THAT(b.log, IsEmpty());
}

TEST_F(RouterTest, ReportsASecondOwner) {
  Node& a = lan.add(5, 255);
  deliver(a, "192.0.2.2", advert(255));
  EXPECT_THAT(a.log, ElementsAre(HasSubstr("192.0.2.2 also has priority 255")));
}

TEST_F(RouterTest, ItsPeerTableIsBoundedAndAges) {
  Node& a = lan.add(1, 255);
  for (int host = 2; host < 200; host++)
    deliver(a, ("192.0.2." + std::to_string(host)).c_str(), advert(1));
  EXPECT_EQ(a.router.peers(lan.now()).size(), vrrp::PeerTable::kCapacity);
  EXPECT_THAT(a.router.peers(lan.now() + 3s), IsEmpty());
}

TEST_F(RouterTest, NeverClaimsAddressesThatItCouldNotTake) {
  Node& a = lan.add(1, 100);
  a.refusal = "no room";
  lan.run(5s);
  EXPECT_THAT(a.sent, IsEmpty());
  EXPECT_EQ(a.transitions.back().from, State::backup);
  EXPECT_EQ(a.transitions.back().to, State::fault);
  EXPECT_EQ(a.transitions.back().cause.detail, "no room");
}

}  // namespace
}  // namespace vx::sim
