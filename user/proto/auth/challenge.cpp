#include "proto/auth/challenge.h"

#include <algorithm>

namespace vx::auth {
namespace {

constexpr uint8_t kType = 3;
constexpr size_t kHeaderSize = 8;
constexpr size_t kChecksumAt = 6;
constexpr uint8_t kWantsAdvert = 1;
constexpr uint8_t kHasHead = 2;

}  // namespace

void append_body(Bytes& bytes, const Challenge& challenge) {
  append64(bytes, challenge.nonce);
  append64(bytes, challenge.echo);
  const int flags =
      (challenge.wants_advert ? kWantsAdvert : 0) | (challenge.head_sequence ? kHasHead : 0);
  append(bytes, octets(flags, 0, 0, 0));
  append32(bytes, challenge.head_sequence.value_or(0));
}

std::optional<Challenge> decode_challenge_body(ByteView body) {
  if (body.size() < Challenge::kSize) return std::nullopt;
  const uint8_t flags = body[16];
  return Challenge{get64(body, 0), get64(body, 8), (flags & kWantsAdvert) != 0,
                   (flags & kHasHead) != 0 ? std::optional(get32(body, 20)) : std::nullopt};
}

// The priority and the interval mean nothing. They are 1, so that a router which ignored the type
// would not see a resignation.
Bytes encode(const Challenge& challenge, const Address& to, vrrp::Version version, uint8_t vrid,
             const wire::IpHeader& header) {
  Bytes message;
  append(message, octets(static_cast<int>(version) << 4 | kType, vrid, 1, 1, 0, 1, 0, 0));
  append(message, to.bytes());
  append_body(message, challenge);
  set16(message, kChecksumAt,
        version == vrrp::Version::v2 ? wire::checksum(message) : wire::checksum(header, message));
  return message;
}

bool is_challenge(ByteView message) { return !message.empty() && (message[0] & 0xfU) == kType; }

std::optional<Challenge> decode_challenge(ByteView message, const Address& own) {
  const ByteView address = own.bytes();
  if (message.size() < kHeaderSize + address.size() ||
      !std::ranges::equal(message.subspan(kHeaderSize, address.size()), address))
    return std::nullopt;
  return decode_challenge_body(message.subspan(kHeaderSize + address.size()));
}

}  // namespace vx::auth
