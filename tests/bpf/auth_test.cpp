// Meticulous Keyed SHA1, against OpenSSL's SHA-1.

#include <openssl/sha.h>

#include <cstring>

#include "bpf/session_fixture.h"

namespace vx::test {
namespace {

constexpr uint8_t kKeyId = 9;
constexpr size_t kSignedSize = 52;
constexpr size_t kNumberOffset = 28;
constexpr size_t kDigestOffset = 32;

Bytes secret() { return hex("00010203 04050607 08090a0b 0c0d0e0f 101112ff"); }

Bytes signed_form(Bytes packet, uint32_t number, uint8_t key_id = kKeyId) {
  packet[1] |= 0x04U;
  packet[3] = kSignedSize;
  append(packet, octets(5, 28, key_id, 0));
  append32(packet, number);
  append(packet, secret());
  Bytes digest(SHA_DIGEST_LENGTH);
  SHA1(packet.data(), packet.size(), digest.data());
  std::ranges::copy(digest, packet.begin() + kDigestOffset);
  return packet;
}

Bytes last_bytes(const Bytes& frame) { return {frame.end() - kSignedSize, frame.end()}; }

class Auth : public SessionTest {
 protected:
  void give_key(bool is_required = true) const {
    vx_key_set set{.signs = 1, .is_required = is_required, .count = 1, .keys = {{.id = kKeyId}}};
    std::memcpy(&set.keys[0].secret, secret().data(), secret().size());
    object().own_keys().set(local().key_set, set);
  }

  static bfd::Packet up(uint32_t sender, uint32_t receiver) {
    return {.state = bfd::State::up,
            .detect_mult = 3,
            .my_discriminator = sender,
            .your_discriminator = receiver,
            .desired_min_tx = 1s,
            .required_min_rx = 1s};
  }
  void start(bfd::Kind kind) {
    give_key();
    give({.kind = kind, .packet = up(kMine, kTheirs), .tx_interval = 1s, .rx_interval = 1s});
  }

  static Bytes frame_of(const Bytes& payload, uint16_t from = 1234, uint16_t to = 3784) {
    return Datagram{
        .header = {host(2), host(1), 17}, .from_port = from, .to_port = to, .payload = payload}
        .frame();
  }
  static Bytes from_peer(uint32_t number) {
    return signed_form(encode(up(kTheirs, kMine)), number);
  }
  bool accepts(const Bytes& payload) const {
    return run(hook(), frame_of(payload)).counted["packets_received"] == 1;
  }
};

TEST_P(Auth, ThePacerSignsEachPacketWithTheNextNumber) {
  start(bfd::Kind::single_hop);
  const uint32_t number = maps().next_sequence(kMine).value();
  const Datagram wanted{kPeerMac, kLocalMac, {host(1), host(2), 17},
                        50000,    3784,      signed_form(encode(up(kMine, kTheirs)), number)};
  EXPECT_EQ(capture_packet().first, wanted.marked_frame());
  EXPECT_EQ(maps().next_sequence(kMine), number + 1);
}

TEST_P(Auth, ASessionTakesOnlyGenuinePacketsThatAreNew) {
  start(bfd::Kind::single_hop);
  ASSERT_TRUE(accepts(from_peer(UINT32_MAX)));
  expect_dropped(hook(), frame_of(from_peer(UINT32_MAX)), "bad_sequence");
  expect_dropped(hook(), frame_of(from_peer(9)), "bad_sequence");  // Past 3 times the multiplier.
  expect_dropped(hook(), frame_of(encode(up(kTheirs, kMine))), "bad_authentication");
  expect_dropped(hook(), frame_of(signed_form(encode(up(kTheirs, kMine)), 0, kKeyId + 1)),
                 "bad_authentication");
  for (size_t i = 0; i < kSignedSize; i++) {
    Bytes forged = from_peer(0);
    forged[i] ^= 1U;
    EXPECT_FALSE(accepts(forged)) << i;
  }
  EXPECT_TRUE(accepts(from_peer(0)));
  EXPECT_TRUE(accepts(from_peer(9)));
}

// The peer's last packet promised one a second, and those that announce its faster rate were lost.
TEST_P(Auth, ALossWhileThePeerSpeedsUpDoesNotLeaveTheSessionDeaf) {
  give_key();
  bfd::Packet own = up(kMine, kTheirs);
  own.required_min_rx = 10ms;
  give({.kind = bfd::Kind::single_hop,
        .packet = own,
        .tx_interval = 1s,
        .rx_interval = 10ms,
        .confirms = true});
  ASSERT_TRUE(accepts(from_peer(0)));
  expect_dropped(hook(), frame_of(from_peer(1000)), "bad_sequence");
  EXPECT_TRUE(accepts(from_peer(400)));  // As many as it can send in the detection time of 3 s.
}

TEST_P(Auth, AnOldPacketDoesNotPassForARestartJustAfterASilence) {
  start(bfd::Kind::single_hop);
  ASSERT_TRUE(accepts(from_peer(100)));
  bfd::Packet own = up(kMine, kTheirs);
  bfd::Packet old = up(kTheirs, kMine);
  own.state = old.state = bfd::State::down;
  give({.kind = bfd::Kind::single_hop, .packet = own, .tx_interval = 1s, .rx_interval = 1s});
  expect_dropped(hook(), frame_of(signed_form(encode(old), 5)), "bad_sequence");

  vx_sequence numbers = object().sequences().get(kMine).value();
  numbers.received_ns -= to_kernel(TimePoint(4s));
  object().sequences().set(kMine, numbers);
  EXPECT_TRUE(accepts(signed_form(encode(old), 5)));
}

TEST_P(Auth, WhileKeysAreNotRequiredBothFormsPass) {
  start(bfd::Kind::single_hop);
  give_key(false);
  EXPECT_TRUE(accepts(encode(up(kTheirs, kMine))));
  EXPECT_TRUE(accepts(from_peer(1)));
}

TEST_P(Auth, AFloodsUseOfTheAllowanceHoldsUpNoExpectedPacket) {
  start(bfd::Kind::single_hop);
  ASSERT_TRUE(accepts(from_peer(1)));
  object().own_hashing().set(0, {to_kernel(std::chrono::steady_clock::now() + 1h)});
  EXPECT_TRUE(accepts(from_peer(2)));
}

TEST_P(Auth, TheReflectorReturnsTheProbesNumberAndRationsStrangers) {
  give_key();
  maps().set_reflector(0xaabbccdd, local(), {std::chrono::steady_clock::now() + 1h, 2ms});
  const auto probe = [](const std::string& initiator, uint32_t number) {
    const Bytes packet = hex("21 42 05 18" + initiator + "aabbccdd 000003e8 00000000 00000000");
    return frame_of(signed_form(packet, number), 50000, 7784);
  };
  const Bytes reply = hex("20 c0 05 18 aabbccdd 00000011 000003e8 000007d0 00000000");
  const Datagram wanted{kPeerMac, kLocalMac, {host(1), host(2), 17},
                        7784,     50000,     signed_form(reply, 77)};
  EXPECT_EQ(run(hook(), probe("00000011", 77)).frame, wanted.marked_frame());

  object().own_hashing().set(0, {to_kernel(std::chrono::steady_clock::now() + 1h)});
  expect_dropped(hook(), probe("00000012", 1), "digests_shed");
  EXPECT_EQ(last_bytes(run(hook(), probe("00000011", 78)).frame), signed_form(reply, 78));
}

TEST_P(Auth, AnInitiatorTakesOneReplyToEachOfItsProbes) {
  start(bfd::Kind::initiator);
  const uint32_t number = get32(last_bytes(capture_packet().first), kNumberOffset);
  const auto reply = [](uint32_t to) { return frame_of(from_peer(to), 7784, 50000); };
  expect_dropped(hook(), reply(number + 1), "bad_sequence");
  EXPECT_EQ(run(hook(), reply(number)).counted["replies"], 1);
  expect_dropped(hook(), reply(number), "bad_sequence");
}

INSTANTIATE_TEST_SUITE_P(Bpf, Auth, BfdHookTest::all(), BfdHookTest::name);

}  // namespace
}  // namespace vx::test
