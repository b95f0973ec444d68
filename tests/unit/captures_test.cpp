// The codecs against other implementations' packets, from the test suites of tcpdump, nDPI and
// PcapPlusPlus, and from keepalived. VRRP_XDP_CAPTURES names a directory with a subdirectory for
// each (docs/development.md).

#include <gmock/gmock.h>
#include <pcap/pcap.h>

#include <filesystem>
#include <map>
#include <numeric>

#include "literals.h"
#include "proto/auth/signature.h"
#include "proto/bfd/packet.h"
#include "proto/vrrp/advert.h"

namespace vx {
namespace {

using testing::ElementsAre;
using testing::Pair;

class Captures : public testing::Test {
 protected:
  void SetUp() override {
    const char* directory = secure_getenv("VRRP_XDP_CAPTURES");
    if (!directory) GTEST_SKIP() << "VRRP_XDP_CAPTURES is not set";
    ASSERT_TRUE(std::filesystem::is_directory(directory))
        << "VRRP_XDP_CAPTURES names " << directory << ", which is not a directory";
    directory_ = directory;
  }

  /// The packets view bytes that the fixture keeps.
  std::vector<wire::IpPacket> read(const std::string& name) {
    std::array<char, PCAP_ERRBUF_SIZE> error{};
    const std::unique_ptr<pcap_t, decltype(&pcap_close)> file(
        pcap_open_offline((directory_ / name).c_str(), error.data()), pcap_close);
    if (!file) throw std::runtime_error(error.data());
    std::vector<wire::IpPacket> packets;
    pcap_pkthdr header{};
    while (const uint8_t* data = pcap_next(file.get(), &header)) {
      ByteView frame = frames_.emplace_back(data, data + header.caplen);
      if (get16(frame, 12) == 0x8100) frame = frame.subspan(4);
      const Family family = get16(frame, 12) == 0x86dd ? Family::ipv6 : Family::ipv4;
      packets.push_back(std::get<wire::IpPacket>(wire::parse_ip(family, frame.subspan(14))));
    }
    return packets;
  }

  /// Counts adverts by VRID and the rest by reason. Each advert must encode back to its own bytes.
  std::map<std::string, int> vrrp_verdicts(const std::string& name,
                                           vrrp::Version version = vrrp::Version::v3) {
    std::map<std::string, int> verdicts;
    for (const wire::IpPacket& packet : read(name)) {
      const auto decoded = vrrp::decode(packet, version);
      if (const auto* advert = std::get_if<vrrp::Advert>(&decoded)) {
        EXPECT_THAT(encode(*advert, packet.header), testing::ElementsAreArray(packet.payload));
        EXPECT_EQ(advert->checksum == vrrp::ChecksumForm::pseudo_header,
                  version == vrrp::Version::v3);
        verdicts[std::to_string(advert->vrid)]++;
      } else {
        verdicts[std::string(text_of(std::get<vrrp::Drop>(decoded)).name)]++;
      }
    }
    return verdicts;
  }

  /// The packets that decode. Each must encode back to its own bytes.
  std::vector<bfd::Packet> bfd_packets(const std::string& name) {
    std::vector<bfd::Packet> decoded;
    for (const wire::IpPacket& packet : read(name)) {
      const ByteView payload = packet.payload.subspan(8);
      if (const auto one = bfd::decode(payload)) {
        EXPECT_THAT(encode(*one), testing::ElementsAreArray(payload));
        decoded.push_back(*one);
      }
    }
    return decoded;
  }

 private:
  std::filesystem::path directory_;
  std::vector<Bytes> frames_;
};

TEST_F(Captures, EverySignedAdvertOfKeepalivedVerifiesAndIsSignedAlike) {
  auth::Settings settings{{{.id = 7, .secret = Bytes(32)}}};
  std::iota(settings.keys[0].secret.begin(), settings.keys[0].secret.end(), uint8_t{0x40});
  for (const std::string name : {"v2", "v3-ipv4", "v3-ipv4-unicast", "v3-ipv6"}) {
    const auto packets = read("keepalived-hmac/" + name + ".pcap");
    EXPECT_GE(packets.size(), 3) << name;
    for (const wire::IpPacket& packet : packets) {
      ASSERT_TRUE(auth::has_trailer(packet)) << name;
      const auto stamp = std::get<auth::Stamp>(auth::verify_vrrp(packet, settings));
      const Bytes message = auth::without_trailer(packet);
      EXPECT_TRUE(std::holds_alternative<vrrp::Advert>(vrrp::decode(
          {packet.header, message}, name == "v2" ? vrrp::Version::v2 : vrrp::Version::v3)));
      EXPECT_THAT(auth::sign_vrrp(message, packet.header, settings.keys[0], stamp),
                  testing::ElementsAreArray(packet.payload));
    }
  }
}

TEST_F(Captures, MikroTikAdverts) {
  EXPECT_THAT(vrrp_verdicts("tcpdump/vrrp.pcap"),
              ElementsAre(Pair("44", 33), Pair("45", 32), Pair("46", 32), Pair("bad_version", 68)));
}

TEST_F(Captures, Version2Adverts) {
  EXPECT_THAT(vrrp_verdicts("tcpdump/vrrp.pcap", vrrp::Version::v2),
              ElementsAre(Pair("42", 34), Pair("43", 34), Pair("bad_version", 97)));
  // This one lacks the Authentication Data, which RFC 3768 section 7.1 requires.
  EXPECT_THAT(vrrp_verdicts("pcapplusplus/VRRP-V2.pcap", vrrp::Version::v2),
              ElementsAre(Pair("bad_length", 1)));
}

TEST_F(Captures, OtherAdverts) {
  EXPECT_THAT(vrrp_verdicts("ndpi/vrrp3.pcapng"), ElementsAre(Pair("36", 10)));
  EXPECT_THAT(vrrp_verdicts("pcapplusplus/VRRP-V2.pcap"), ElementsAre(Pair("bad_version", 1)));
  EXPECT_THAT(vrrp_verdicts("pcapplusplus/VRRP-V3-IPv4.pcap"), ElementsAre(Pair("1", 1)));
  EXPECT_THAT(vrrp_verdicts("pcapplusplus/VRRP-V3-IPv6.pcap"), ElementsAre(Pair("1", 1)));
}

TEST_F(Captures, SbfdReplies) {
  const auto replies = bfd_packets("tcpdump/bfd-sbfd.pcap");
  ASSERT_EQ(replies.size(), 20);
  EXPECT_EQ(replies[0], (bfd::Packet{.state = bfd::State::up,
                                     .detect_mult = 3,
                                     .my_discriminator = 0x27acfe90,
                                     .your_discriminator = 0xa2961c74,
                                     .desired_min_tx = 300ms}));
}

TEST_F(Captures, ClassicalBfd) {
  EXPECT_EQ(bfd_packets("tcpdump/bfd-multihop.pcap").size(), 40);
  const auto polls = bfd_packets("tcpdump/bfd-lag.pcap");
  ASSERT_EQ(polls.size(), 5);
  EXPECT_TRUE(polls[0].poll);
  EXPECT_EQ(polls[0].state, bfd::State::down);
}

TEST_F(Captures, AuthenticatedBfdIsDiscarded) {
  for (const std::string kind : {"simple", "md5", "sha1"}) {
    EXPECT_THAT(bfd_packets("tcpdump/bfd-raw-auth-" + kind + ".pcap"), testing::IsEmpty());
  }
}

}  // namespace
}  // namespace vx
