// Two routers that disagree: what is discarded, and what the operator is told.

#include <gmock/gmock.h>

#include "sim/protocol/lan.h"

namespace vx::sim {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using vrrp::Detect;
using vrrp::Drop;
using vrrp::Settings;

Adjust v2(std::string_view password = {}, const Adjust& more = {}) {
  return [=](Settings& s) {
    s.version = vrrp::Version::v2;
    s.detect = Detect::none;
    if (!password.empty()) s.authentication = vrrp::Authentication::simple_text(password);
    if (more) more(s);
  };
}

/// The worse router, after 30 s beside the better one, has said `why` once and still shows it.
void expect_split(const Adjust& better, const Adjust& worse, Drop drop, const std::string& why) {
  Lan lan;
  lan.add(1, 150, better);
  lan.run(10s);
  const Node& b = lan.add(2, 100, worse);
  lan.run(30s);
  EXPECT_GT(b.router.mismatches().dropped[drop], 10) << why;
  EXPECT_THAT(b.log, ElementsAre(AllOf(HasSubstr(why), Not(HasSubstr("secret")))));
  EXPECT_THAT(b.router.warnings(lan.now()),
              ElementsAre(AllOf(HasSubstr(why), HasSubstr("Both routers are Active"))));
}

TEST(Mismatch, OfVersion) {
  expect_split(v2(), {}, Drop::bad_version, "it is VRRP version 2 and this router has version 3");
  expect_split({}, v2(), Drop::bad_version, "it is VRRP version 3 and this router has version 2");
}

TEST(Mismatch, OfPassword) {
  expect_split(v2("secret1"), v2("secret2"), Drop::bad_authentication, "its password differs");
  expect_split(v2("secret"), v2(), Drop::bad_authentication,
               "it has a password and this router has none");
  expect_split(v2(), v2("secret"), Drop::bad_authentication,
               "it has no password and this router has one");
  expect_split(v2("", [](Settings& s) { s.authentication.type = 2; }), v2(),
               Drop::bad_authentication, "authentication type 2");
}

TEST(Mismatch, OfIntervalInVersion2) {
  expect_split(v2("", [](Settings& s) { s.advert_interval = 2s; }), v2(), Drop::bad_interval,
               "it advertises every 2s");
}

TEST(Mismatch, OfAddressesInStrictVersion2) {
  expect_split(v2("", [](Settings& s) { s.addresses = {prefix("192.0.2.101")}; }),
               v2("", [](Settings& s) { s.strict = true; }), Drop::bad_addresses,
               "it lists 192.0.2.101");
}

TEST(Mismatch, AStrictVersion2OwnerHearsNobody) {
  Lan lan;
  const Node& other = lan.add(2, 255, v2());
  const Node& owner = lan.add(1, 255, v2("", [](Settings& s) { s.strict = true; }));
  lan.run(5s);
  EXPECT_TRUE(owner.holds && other.holds);
  EXPECT_GT(owner.router.mismatches().dropped[Drop::sent_to_owner], 0);
}

TEST(Mismatch, OfDetectorLeavesPlainVrrp) {
  Lan lan;
  const Node& a = lan.add(1, 150);
  const Node& b = lan.add(2, 100, [](Settings& s) { s.detect = Detect::p2p; });
  lan.run(30s);
  EXPECT_EQ(b.transitions.size(), 1);
  EXPECT_THAT(a.log,
              ElementsAre(HasSubstr(R"(its detector is "p2p" and this router's is "sbfd")")));
  EXPECT_THAT(b.log,
              ElementsAre(HasSubstr(R"(its detector is "sbfd" and this router's is "p2p")")));
}

TEST(Mismatch, ARivalThatCannotHearUsIsReportedButAHealedPartitionIsNot) {
  Lan lan;
  const Node& a = lan.add(1, 150);
  const Node& b = lan.add(2, 100);
  b.machine.connected = false;
  lan.run(5s);
  b.machine.connected = true;
  lan.run(5s);
  EXPECT_THAT(a.log, testing::IsEmpty());
  lan.loses = [&](const Frame&, const Address& receiver) { return receiver == b.machine.address; };
  lan.run(5s);
  EXPECT_THAT(a.router.warnings(lan.now()), Contains(HasSubstr("two owners: 192.0.2.2")));
}

TEST(Version2, OnlyStrictLeavesAWorseActiveUnanswered) {
  for (const bool strict : {false, true}) {
    Lan lan;
    const Node& a = lan.add(1, 150, v2("", [&](Settings& s) { s.strict = strict; }));
    lan.until_active(a);
    const wire::IpHeader header{ip("192.0.2.2"), ip("224.0.0.18"), vrrp::kProtocol};
    vrrp::Advert worse = a.sent.back();
    worse.priority = 100;
    lan.send({.from = header.source, .to = header.destination, .vrrp = encode(worse, header)});
    lan.run(1ms);
    EXPECT_EQ(a.sent.size(), strict ? 1 : 2);
  }
}

TEST(Version2, SkewTimeIsAShareOfOneSecond) {
  Lan lan;
  EXPECT_EQ(lan.until_active(lan.add(1, 128, v2("", [](Settings& s) { s.advert_interval = 4s; }))),
            12500ms);
}

}  // namespace
}  // namespace vx::sim
