#include "proto/auth/signature.h"

#include <sodium.h>

#include <algorithm>

#include "proto/vrrp/advert.h"

namespace vx::auth {
namespace {

constexpr uint8_t kHmacSha256 = 1;
constexpr size_t kTagSize = 16;
constexpr size_t kStampOffset = 4;
constexpr size_t kChecksumOffset = 6;
constexpr size_t kChecksumSize = 2;

// `covered` is the message and the part of its trailer before the tag.
Sha256 tag_of(ByteView covered, const Binding& binding, const Key& key) {
  std::array<uint8_t, 20> prefix{static_cast<uint8_t>(binding.source.family()), binding.version,
                                 binding.vrid};
  std::ranges::copy(binding.source.bytes(), prefix.begin() + 4);
  constexpr std::array<uint8_t, kTagSize> kZeros{};
  if (binding.version == Binding::kPeerMessage) return hmac(key.secret, {prefix, covered, kZeros});
  return hmac(key.secret,
              {prefix, covered.first(kChecksumOffset), ByteView(kZeros).first(kChecksumSize),
               covered.subspan(kChecksumOffset + kChecksumSize), kZeros});
}

uint8_t version_of(ByteView message) { return message[0] >> 4U; }

Binding binding_of(ByteView message, const wire::IpHeader& header) {
  return {header.source, version_of(message), message[1]};
}

void set_checksum(Bytes& message, const wire::IpHeader& header) {
  set16(message, kChecksumOffset, 0);
  set16(message, kChecksumOffset, wire::checksum(header, message));
}

}  // namespace

Sha256 hmac(ByteView secret, std::initializer_list<ByteView> parts) {
  crypto_auth_hmacsha256_state state;
  crypto_auth_hmacsha256_init(&state, secret.data(), secret.size());
  for (const ByteView part : parts) crypto_auth_hmacsha256_update(&state, part.data(), part.size());
  Sha256 digest{};
  crypto_auth_hmacsha256_final(&state, digest.data());
  return digest;
}

void append_trailer(Bytes& message, const Binding& binding, const Key& key, Stamp stamp) {
  append(message, octets(kHmacSha256, key.id, 0, 0));
  append64(message, stamp);
  const Sha256 tag = tag_of(message, binding, key);
  append(message, ByteView(tag).first(kTagSize));
}

std::variant<Stamp, vrrp::Drop> verify(ByteView message, const Binding& binding,
                                       const Settings& settings) {
  const ByteView trailer = message.last(kTrailerSize);
  if (trailer[0] != kHmacSha256) return vrrp::Drop::bad_signature;
  const Key* key = settings.find(trailer[1]);
  if (!key) return vrrp::Drop::unknown_key;
  const Sha256 tag = tag_of(message.first(message.size() - kTagSize), binding, *key);
  if (sodium_memcmp(tag.data(), trailer.last(kTagSize).data(), kTagSize) != 0)
    return vrrp::Drop::bad_signature;
  return get64(trailer, kStampOffset);
}

bool has_trailer(const wire::IpPacket& packet) {
  const ByteView message = packet.payload;
  if (message.size() < kTrailerSize) return false;
  const auto version = static_cast<vrrp::Version>(version_of(message));
  if (version != vrrp::Version::v2 && version != vrrp::Version::v3) return false;
  return message.size() >=
         vrrp::advert_size(version, packet.header.source.family(), message[3], false) +
             kTrailerSize;
}

Bytes sign_vrrp(Bytes message, const wire::IpHeader& header, const Key& key, Stamp stamp) {
  append_trailer(message, binding_of(message, header), key, stamp);
  if (header.source.family() == Family::ipv6) set_checksum(message, header);
  return message;
}

std::variant<Stamp, vrrp::Drop> verify_vrrp(const wire::IpPacket& packet,
                                            const Settings& settings) {
  return verify(packet.payload, binding_of(packet.payload, packet.header), settings);
}

Bytes without_trailer(const wire::IpPacket& packet) {
  Bytes message(packet.payload.begin(), packet.payload.end() - kTrailerSize);
  if (packet.header.source.family() == Family::ipv4) return message;
  set_checksum(message, packet.header);
  if (wire::checksum(packet.header, packet.payload) != 0) message[kChecksumOffset] ^= 1U;
  return message;
}

}  // namespace vx::auth
