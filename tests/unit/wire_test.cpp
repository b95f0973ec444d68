#include <gtest/gtest.h>

#include "literals.h"
#include "proto/wire/frames.h"

namespace vx::wire {
namespace {

TEST(Checksum, MatchesTheExampleOfRfc1071) {
  EXPECT_EQ(checksum(hex("0001 f203 f4f5 f6f7")), 0xffff - 0xddf2);
  EXPECT_EQ(checksum(hex("0001 f2")), 0xffff - 0xf201);
}

TEST(Ip, ParsesWhatItBuildsAndIgnoresPadding) {
  for (const IpHeader& header : {IpHeader{ip("192.0.2.1"), ip("224.0.0.18"), 112},
                                 IpHeader{ip("fe80::1"), ip("ff02::12"), 112}}) {
    Bytes packet = build_ip(header, hex("010203"));
    append(packet, hex("000000"));
    const auto parsed = std::get<IpPacket>(parse_ip(header.source.family(), packet));
    EXPECT_EQ(parsed.header.source, header.source);
    EXPECT_EQ(parsed.header.destination, header.destination);
    EXPECT_EQ(parsed.header.protocol, 112);
    EXPECT_EQ(parsed.header.ttl, 255);
    EXPECT_EQ(Bytes(parsed.payload.begin(), parsed.payload.end()), hex("010203"));
  }
}

TEST(Ip, RefusesEveryTruncation) {
  for (const Address& address : {ip("192.0.2.1"), ip("fe80::1")}) {
    const Bytes packet = build_ip({address, address, 112}, hex("01020304"));
    for (size_t size = 0; size < packet.size(); size++) {
      EXPECT_EQ(std::get<IpError>(parse_ip(address.family(), ByteView(packet).first(size))),
                IpError::malformed);
    }
  }
}

TEST(Ip, RefusesFragmentsAndCorruptHeaders) {
  Bytes packet = build_ip({ip("192.0.2.1"), ip("224.0.0.18"), 112}, {});
  set16(packet, 6, 0x2000);
  EXPECT_EQ(std::get<IpError>(parse_ip(Family::ipv4, packet)), IpError::malformed);
  set16(packet, 10, 0);
  set16(packet, 10, checksum(packet));
  EXPECT_EQ(std::get<IpError>(parse_ip(Family::ipv4, packet)), IpError::fragment);
}

TEST(Announcement, IsAGratuitousArpWithTheMacAsSenderAndTarget) {
  EXPECT_EQ(announcement(ip("192.0.2.100"), {0, 0, 0x5e, 0, 1, 51}),
            hex("ffffffffffff 00005e000133 0806 0001 0800 06 04 0001 00005e000133 c0000264 "
                "00005e000133 c0000264"));
}

TEST(Announcement, IsAnAdvertisementWithRouterAndOverride) {
  const Bytes frame = announcement(ip("2001:db8::100"), {0, 0, 0x5e, 0, 2, 51});
  EXPECT_EQ(Bytes(frame.begin(), frame.begin() + 14), hex("333300000001 00005e000233 86dd"));
  const auto packet = std::get<IpPacket>(parse_ip(Family::ipv6, ByteView(frame).subspan(14)));
  EXPECT_EQ(packet.header.destination, ip("ff02::1"));
  EXPECT_EQ(checksum(packet.header, packet.payload), 0);
  EXPECT_EQ(packet.payload[0], 136);
  EXPECT_EQ(Bytes(packet.payload.begin() + 4, packet.payload.end()),
            hex("a0000000 20010db8000000000000000000000100 0201 00005e000233"));
}

TEST(Ipv6, DerivesAddressesAsRfc4291Does) {
  EXPECT_EQ(solicited_node_group(ip("4037::01:800:200E:8C6C")), ip("FF02::1:FF0E:8C6C"));
  EXPECT_EQ(link_local_of({0, 0, 0x5e, 0, 2, 51}), ip("fe80::200:5eff:fe00:233"));
}

}  // namespace
}  // namespace vx::wire
