// The arbiter's messages and renewals on the wire.

#include <gmock/gmock.h>

#include "literals.h"
#include "proto/arbiter/renewal.h"

namespace vx::arbiter {
namespace {

auth::Settings keys_of(uint8_t byte, auth::Mode mode = auth::Mode::enforce) {
  return with_renewal_secrets({{{.id = 7, .secret = Bytes(32, byte)}}, 7, mode});
}

std::vector<Message> one_of_each() {
  const Contender contender{ip("fe80::1"), 150, true, false, true};
  const std::vector<Address> pair{ip("fe80::1"), ip("fe80::2")};
  return {{1, 0, 5ns, Open{70ms}},
          {1, 2, 5ns, Opened{9s}},
          {1, 2, 5ns, Request{3, true, false, 4s, 5, contender, 51, "gw", {8, 9}, pair, 6s, pair}},
          {1, 2, 5ns, Reply{3, Verdict::held, 5, true, ip("192.0.2.1"), 2ms, pair}},
          {1, 2, 5ns, Reminder{3, contender}}};
}

template <typename Decoded>
std::optional<Refusal> refusal(const Decoded& decoded) {
  const auto* found = std::get_if<Refusal>(&decoded);
  return found ? std::optional(*found) : std::nullopt;
}

TEST(ArbiterMessage, HasTheDocumentedBytes) {
  EXPECT_EQ(encode(one_of_each().at(0), nullptr),
            hex("56584152 00 00 00000001 00000000 0000000000000005 00000000042c1d80"));
  EXPECT_EQ(encode(one_of_each().at(3), nullptr),
            hex("56584152 03 00 00000001 00000002 0000000000000005"
                "00000003 02 0000000000000005 01 01 04c0000201 00000000001e8480"
                "02 06fe800000000000000000000000000001 06fe800000000000000000000000000002"));
  EXPECT_EQ(encode(Renewal{Renewal::Kind::renewal, 1, 2, 3072ns, 4096ns}, nullptr),
            hex("20200118 00000001 00000002 000000000003 000000000004"));
}

TEST(ArbiterMessage, IsReadWholeOrNotAtAllAndMayGrow) {
  for (const Message& message : one_of_each()) {
    Bytes bytes = encode(message, nullptr);
    for (size_t size = 0; size < bytes.size(); size++) {
      EXPECT_EQ(refusal(decode_message(ByteView(bytes).first(size), {})), Refusal::malformed);
    }
    append(bytes, hex("ffff"));
    EXPECT_EQ(std::get<0>(decode_message(bytes, {})).content, message);
  }
}

TEST(ArbiterMessage, RefusesWhatMakesNoSense) {
  const Contender from{ip("192.0.2.1")};
  for (const Message& message : std::vector<Message>{
           {.body = Open{kShortestLease - 1ns}},
           {.body = Open{kLongestLease + 1ns}},
           {.body = Request{.wants = true, .from = from}},
           {.body = Request{.epoch = UINT64_MAX, .from = from}},
           {.body = Request{.from = from, .names = std::vector<Name>(kMostNames + 1)}},
           {.body = Reply{.members = {from.router, from.router}}},
           {.body = Reply{.holder = ip("224.0.0.18")}}})
    EXPECT_EQ(refusal(decode_message(encode(message, nullptr), {})), Refusal::malformed);
}

TEST(ArbiterMessage, NoBitOfASignedOneCanBeChanged) {
  const auth::Settings keys = keys_of(1);
  const auto expect_every_bit_signed = [&](Bytes bytes, const auto& decode) {
    EXPECT_EQ(std::get<0>(decode(bytes, keys)).key_id, 7);
    EXPECT_EQ(refusal(decode(bytes, keys_of(2))), Refusal::not_authentic);
    EXPECT_EQ(refusal(decode(bytes, std::nullopt)), Refusal::not_authentic);
    for (uint8_t& byte : bytes) {
      for (unsigned bit = 1; bit < 0x100; bit *= 2) {
        byte ^= static_cast<uint8_t>(bit);
        EXPECT_TRUE(refusal(decode(bytes, keys)));
        byte ^= static_cast<uint8_t>(bit);
      }
    }
  };
  for (const Message& message : one_of_each())
    expect_every_bit_signed(encode(message, signing_key(keys)), decode_message);
  expect_every_bit_signed(encode(Renewal{}, signing_key(keys)), decode_renewal);
}

TEST(ArbiterMessage, AnUnsignedOnePassesUnlessKeysAreEnforced) {
  const Bytes message = encode(one_of_each().at(0), nullptr);
  const Bytes renewal = encode(Renewal{}, nullptr);
  EXPECT_EQ(refusal(decode_message(message, keys_of(1))), Refusal::not_authentic);
  EXPECT_EQ(refusal(decode_renewal(renewal, keys_of(1))), Refusal::not_authentic);
  EXPECT_FALSE(refusal(decode_message(message, keys_of(1, auth::Mode::permissive))));
  EXPECT_FALSE(refusal(decode_renewal(renewal, keys_of(1, auth::Mode::permissive))));
}

}  // namespace
}  // namespace vx::arbiter
