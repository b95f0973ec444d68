#include "proto/vrrp/advert.h"

#include <gtest/gtest.h>

#include "literals.h"

namespace vx::vrrp {
namespace {

wire::IpHeader ipv4() { return {ip("192.0.2.1"), ip("224.0.0.18"), kProtocol}; }
wire::IpHeader ipv6() { return {ip("fe80::1"), ip("ff02::12"), kProtocol}; }

Advert sample() {
  return {.vrid = 51,
          .priority = 100,
          .interval = 1s,
          .addresses = {ip("192.0.2.100")},
          .checksum = ChecksumForm::rfc9568};
}

std::optional<Drop> verdict(const wire::IpHeader& header, const Bytes& message) {
  const auto decoded = decode({header, message});
  const Drop* drop = std::get_if<Drop>(&decoded);
  return drop ? std::optional(*drop) : std::nullopt;
}

/// With a good checksum, so that only the fault under test is left.
std::optional<Drop> verdict_on(const std::string& digits, const wire::IpHeader& header = ipv4()) {
  Bytes message = hex(digits);
  set16(message, 6, wire::checksum(header, message));
  return verdict(header, message);
}

// 3133 + 6401 + 0064 + c000 + 0264 folds to 57fd.
TEST(Advert, EncodesAsRfc9568Draws) {
  EXPECT_EQ(encode(sample(), ipv4()), hex("31 33 64 01 0064 a802 c0000264"));
}

// The pseudo-header adds c000 + 0201 + e000 + 0012 + 0070 + 000c, and the whole folds to fa8d.
TEST(Advert, EncodesWithThePseudoHeader) {
  Advert advert = sample();
  advert.checksum = ChecksumForm::pseudo_header;
  EXPECT_EQ(encode(advert, ipv4()), hex("31 33 64 01 0064 0572 c0000264"));
}

TEST(Advert, Type2AppendsTheDiscriminatorUnderTheChecksum) {
  Advert advert = sample();
  advert.discriminator = 0x00010002;
  Bytes message = encode(advert, ipv4());
  EXPECT_EQ(message, hex("32 33 64 01 0064 a6ff c0000264 00010002"));
  message.back()++;
  EXPECT_EQ(verdict(ipv4(), message), Drop::bad_checksum);
}

TEST(Advert, ABackupAdvertisementDiffersOnlyInItsType) {
  Advert advert = sample();
  advert.from_backup = true;
  const Bytes message = hex("32 33 64 01 0064 a702 c0000264");
  EXPECT_EQ(encode(advert, ipv4()), message);
  EXPECT_EQ(std::get<Advert>(decode({ipv4(), message})), advert);
}

// 2233 + 6401 + 0101 + c000 + 0264 + 6162 + 0007 folds to ab03.
TEST(Advert, Version2HasSecondsAndAPasswordAndThenTheDiscriminator) {
  Advert advert = sample();
  advert.version = Version::v2;
  advert.authentication = Authentication::simple_text("ab");
  advert.discriminator = 7;
  const Bytes message = hex("22 33 64 01 01 01 54fc c0000264 6162000000000000 00000007");
  EXPECT_EQ(encode(advert, ipv4()), message);
  EXPECT_EQ(std::get<Advert>(decode({ipv4(), message}, Version::v2)), advert);
  EXPECT_EQ(std::get<Drop>(decode({ipv4(), hex("21 33 64 01 00 01 b865 c0000264")}, Version::v2)),
            Drop::bad_length);
}

TEST(Advert, DecodesWhatItEncodes) {
  for (const auto form : {ChecksumForm::rfc9568, ChecksumForm::pseudo_header}) {
    Advert advert = sample();
    advert.checksum = form;
    advert.interval = kLongestInterval;
    advert.addresses.resize(kMaxAddresses, ip("192.0.2.101"));
    EXPECT_EQ(std::get<Advert>(decode({ipv4(), encode(advert, ipv4())})), advert);
  }
  const Advert advert{1, 255, Centiseconds{1}, {ip("fe80::100"), ip("2001:db8::100")}, 7};
  EXPECT_EQ(std::get<Advert>(decode({ipv6(), encode(advert, ipv6())})), advert);
}

TEST(Advert, NamesEachFailedCheck) {
  EXPECT_EQ(verdict_on("31 33 64 01 0064 0000 c0000264"), std::nullopt);
  EXPECT_EQ(verdict_on("21 33 64 01 0064 0000 c0000264"), Drop::bad_version);
  EXPECT_EQ(verdict_on("33 33 64 01 0064 0000 c0000264"), Drop::bad_type);
  EXPECT_EQ(verdict_on("31 33 64 02 0064 0000 c0000264"), Drop::bad_length);
  EXPECT_EQ(verdict_on("31 33 64 00 0064 0000"), Drop::no_addresses);
  EXPECT_EQ(verdict_on("31 33 64 01 0000 0000 c0000264"), Drop::zero_interval);

  EXPECT_EQ(verdict_on("32 33 64 01 0064 0000 c0000264 0001"), Drop::bad_length);
  EXPECT_EQ(verdict_on("32 33 64 01 0064 0000 c0000264 00000000"), Drop::zero_discriminator);
  EXPECT_EQ(verdict_on("31 33 64 01 0064 0000 20010db8000000000000000000000100", ipv6()),
            Drop::not_link_local);
  wire::IpHeader routed = ipv4();
  routed.ttl = 254;
  EXPECT_EQ(verdict_on("31 33 64 01 0064 0000 c0000264", routed), Drop::bad_ttl);
}

TEST(Advert, IgnoresTheReservedBits) {
  Bytes message = hex("31 33 64 01 f064 0000 c0000264");
  set16(message, 6, wire::checksum(message));
  EXPECT_EQ(std::get<Advert>(decode({ipv4(), message})), sample());
}

TEST(Advert, Ipv6NeedsThePseudoHeader) {
  Bytes message = hex("31 33 64 01 0064 0000 fe800000000000000000000000000100");
  set16(message, 6, wire::checksum(message));
  EXPECT_EQ(verdict(ipv6(), message), Drop::bad_checksum);
}

TEST(Advert, RefusesEveryTruncation) {
  Bytes message = encode(sample(), ipv4());
  while (!message.empty()) {
    message.pop_back();
    EXPECT_EQ(verdict(ipv4(), message), Drop::bad_length);
  }
}

}  // namespace
}  // namespace vx::vrrp
