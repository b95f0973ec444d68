#include <gmock/gmock.h>

#include "literals.h"
#include "proto/base/notices.h"
#include "proto/base/time.h"

namespace vx {
namespace {

TEST(Duration, ReadsEveryUnitExactly) {
  EXPECT_EQ(parse_duration("250us"), 250us);
  EXPECT_EQ(parse_duration("250µs"), 250us);
  EXPECT_EQ(parse_duration("3.3ms"), 3300us);
  EXPECT_EQ(parse_duration("0.07s"), 70ms);
  EXPECT_EQ(parse_duration("40.95s"), 40950ms);
  EXPECT_EQ(parse_duration(" 2 m "), 2min);
  EXPECT_EQ(parse_duration("1h"), 1h);
}

TEST(Duration, RefusesTheRest) {
  for (const char* text : {"", "10", "ms", "-1s", "-0s", "1e3ms", "nans", "infs", "1,5s", "1s1",
                           "1S", "99999999999999999999h"}) {
    EXPECT_EQ(parse_duration(text), std::nullopt) << text;
  }
}

TEST(Duration, PrintsWhatItReads) {
  for (const char* text : {"0s", "250us", "3.3ms", "40.95s", "2m", "24h"}) {
    EXPECT_EQ(to_string(parse_duration(text).value()), text);
  }
}

TEST(Address, OrdersAsAnUnsignedInteger) {
  EXPECT_LT(ip("192.0.2.9"), ip("192.0.2.10"));
  EXPECT_LT(ip("192.0.2.255"), ip("198.51.100.1"));
  EXPECT_LT(ip("fe80::ff"), ip("fe80::100"));
}

TEST(Address, KnowsWhatAHostCanHave) {
  for (const char* text : {"0.0.0.0", "127.0.0.1", "224.0.0.18", "255.255.255.255", "::", "::1",
                           "ff02::12", "::ffff:192.0.2.1"}) {
    EXPECT_FALSE(ip(text).is_unicast()) << text;
  }
  for (const char* text : {"192.0.2.1", "fe80::1", "2001:db8::1"})
    EXPECT_TRUE(ip(text).is_unicast()) << text;
}

TEST(Prefix, WithoutALengthIsAHost) {
  EXPECT_EQ(prefix("192.0.2.1").length, 32);
  EXPECT_EQ(prefix("2001:db8::1").length, 128);
}

TEST(Prefix, RefusesMalformedText) {
  for (const char* text : {"", "/24", "192.0.2.1/", "192.0.2.1/33", "192.0.2.1/280", "192.0.2.1/-1",
                           "192.0.2.1/24x", "192.0.2", "2001:db8::1/129"}) {
    EXPECT_EQ(Prefix::parse(text), std::nullopt) << text;
  }
  EXPECT_EQ(Prefix::parse(std::string_view("192.0.2.1\0x", 11)), std::nullopt);
}

TEST(Prefix, KnowsItsMembersAndBroadcast) {
  EXPECT_TRUE(prefix("192.0.2.1/25").contains(ip("192.0.2.127")));
  EXPECT_FALSE(prefix("192.0.2.1/25").contains(ip("192.0.2.128")));
  EXPECT_FALSE(prefix("192.0.2.1/25").contains(ip("192.0.3.1")));
  EXPECT_TRUE(prefix("192.0.2.1/24").contains(ip("192.0.2.255")));
  EXPECT_TRUE(prefix("2001:db8::1/128").contains(ip("2001:db8::1")));
  EXPECT_FALSE(prefix("2001:db8::1/128").contains(ip("2001:db8::")));
  EXPECT_TRUE(prefix("0.0.0.0/0").contains(ip("192.0.2.1")));
  EXPECT_FALSE(prefix("::/0").contains(ip("192.0.2.1")));
  EXPECT_EQ(prefix("192.0.2.1/25").broadcast(), ip("192.0.2.127"));
  EXPECT_EQ(prefix("192.0.2.1/31").broadcast(), std::nullopt);
}

TEST(Notices, LogOnceAMinuteAndClearWhenTheyStop) {
  Notices notices;
  const TimePoint start;
  EXPECT_TRUE(notices.raise("topic", "first", 5s, start));
  EXPECT_FALSE(notices.raise("topic", "second", 5s, start + 59s));
  EXPECT_THAT(notices.current(start + 63s), testing::ElementsAre("second"));
  EXPECT_THAT(notices.current(start + 64s), testing::IsEmpty());
  EXPECT_TRUE(notices.raise("topic", "third", 5s, start + 64s));
}

}  // namespace
}  // namespace vx
