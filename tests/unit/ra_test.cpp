// The router's side of RFC 4861 section 6.

#include <gmock/gmock.h>

#include "literals.h"
#include "proto/ra/schedule.h"

namespace vx::ra {
namespace {

constexpr TimePoint kBegin{100s};
constexpr Mac kAsker{2, 0, 0, 0, 0, 9};

std::optional<Solicitation> solicit(const std::string& digits, const char* source = "fe80::9",
                                    uint8_t hops = 255) {
  const wire::IpHeader header{ip(source), all_routers(), 58, hops};
  Bytes message = hex(digits);
  if (get16(message, 2) == 0) set16(message, 2, wire::checksum(header, message));
  return decode_solicitation({header, message});
}

TEST(RouterAdvertisement, IsLaidOutAsTheRfcsDraw) {
  const Settings settings{.prefixes = {prefix("2001:db8::/64")},
                          .managed = true,
                          .mtu = 1400,
                          .dns = {ip("2001:db8::53")}};
  Bytes frame = advertisement(settings, ip("fe80::1"), {0, 0, 0x5e, 0, 2, 1}, {});
  const auto packet =
      std::get<wire::IpPacket>(wire::parse_ip(Family::ipv6, ByteView(frame).subspan(14)));
  EXPECT_EQ(wire::checksum(packet.header, packet.payload), 0);
  set16(frame, 56, 0);
  EXPECT_THAT(packet.payload,
              testing::ElementsAreArray(hex(
                  "86 00 0000 40 80 0708 00000000 00000000  01 01 00005e000201  05 01 0000 00000578"
                  "03 04 40 c0 00278d00 00093a80 00000000 20010db8000000000000000000000000"
                  "19 03 0000 00000708 20010db8000000000000000000000053")));
}

TEST(RouterSolicitation, IsCheckedBeforeItIsAnswered) {
  EXPECT_EQ(solicit("85 00 0000 00000000 01 01 020000000009"),
            (Solicitation{ip("fe80::9"), kAsker}));
  EXPECT_TRUE(solicit("85 00 0000 00000000 63 01 000000000000", "::"));
  EXPECT_FALSE(solicit("85 00 0000 00000000", "fe80::9", 254));
  EXPECT_FALSE(solicit("85 00 0000 00000000 01 01 020000000009", "::"));
  for (const char* bad :
       {"85 01 0000 00000000", "85 00 0001 00000000", "85 00 0000 0000",
        "85 00 0000 00000000 01 00 020000000009", "85 00 0000 00000000 01 02 020000000009",
        "85 00 0000 00000000 01 01 ffffffffffff"}) {
    EXPECT_FALSE(solicit(bad)) << bad;
  }
}

TEST(RouterSchedule, StartsQuicklyAndThenKeepsBetweenAThirdAndTheWholeInterval) {
  Schedule schedule(600s, 1);
  schedule.start(kBegin);
  TimePoint last = kBegin;
  for (int sent = 1; sent < 100; sent++) {
    ASSERT_EQ(schedule.expire(last).size(), 1);
    const Duration gap = schedule.deadline().value() - last;
    EXPECT_TRUE(sent < 3 ? gap == 16s : gap >= 200s && gap <= 600s) << to_string(gap);
    last += gap;
  }
}

TEST(RouterSchedule, AnswersWithinHalfASecondButAllNodesOnlyEveryThree) {
  Schedule schedule(600s, 1);
  schedule.start(kBegin);
  schedule.expire(kBegin);
  const Solicitation known{ip("fe80::9"), kAsker};
  for (const Solicitation& asker : {known, known, Solicitation{}})
    schedule.solicited(asker, kBegin);
  EXPECT_THAT(schedule.expire(kBegin + 500ms), testing::ElementsAre(known));
  EXPECT_GE(schedule.deadline(), kBegin + 3s);
  EXPECT_LE(schedule.deadline(), kBegin + 3500ms);
}

TEST(RouterSchedule, IsBoundedUnderAFloodAndSilentOnceStopped) {
  Schedule schedule(600s, 1);
  schedule.start(kBegin);
  for (int i = 1; i < 1000; i++)
    schedule.solicited({ip("fe80::" + std::to_string(i)), kAsker}, kBegin);
  EXPECT_EQ(schedule.expire(kBegin + 1s).size(), Schedule::kMostWaiting + 1);
  schedule.stop();
  schedule.solicited({ip("fe80::9"), kAsker}, kBegin + 2s);
  EXPECT_FALSE(schedule.deadline());
}

}  // namespace
}  // namespace vx::ra
