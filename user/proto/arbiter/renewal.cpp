#include "proto/arbiter/renewal.h"

#include <sha1.h>
#include <sodium.h>

#include "proto/auth/keys.h"
#include "proto/auth/signature.h"

namespace vx::arbiter {
namespace {

constexpr uint8_t kRenewalVersion = 0x20;
constexpr uint8_t kSignedFlag = 0x04;
constexpr size_t kRenewalSize = 24;
constexpr size_t kDigestOffset = 32;
constexpr size_t kSignedRenewalSize = kDigestOffset + SHA1_DIGEST_LENGTH;
constexpr uint8_t kMeticulousKeyedSha1 = 5;
constexpr Duration kStampUnit{1024};

void append_stamp(Bytes& bytes, Uptime time) {
  const auto units = static_cast<uint64_t>(time / kStampUnit);
  append16(bytes, static_cast<uint16_t>(units >> 32U));
  append32(bytes, static_cast<uint32_t>(units));
}

Uptime stamp_at(ByteView bytes, size_t offset) {
  return static_cast<int64_t>(uint64_t{get16(bytes, offset)} << 32U | get32(bytes, offset + 2)) *
         kStampUnit;
}

// RFC 5880 section 6.7.4: the secret stands in the digest's place while the packet is hashed.
std::array<uint8_t, SHA1_DIGEST_LENGTH> keyed_sha1(ByteView start, const auth::Key& key) {
  SHA1_CTX context{};
  SHA1Init(&context);
  SHA1Update(&context, start.data(), kDigestOffset);
  SHA1Update(&context, key.bfd_secret.data(), key.bfd_secret.size());
  std::array<uint8_t, SHA1_DIGEST_LENGTH> digest{};
  SHA1Final(digest.data(), &context);
  return digest;
}

}  // namespace

bool is_renewal(ByteView bytes) { return !bytes.empty() && bytes[0] == kRenewalVersion; }

Bytes encode(const Renewal& renewal, const auth::Key* key) {
  Bytes bytes;
  bytes.reserve(kSignedRenewalSize);
  append(bytes,
         octets(kRenewalVersion, static_cast<uint8_t>(renewal.kind) | (key ? kSignedFlag : 0), 1,
                key ? kSignedRenewalSize : kRenewalSize));
  append32(bytes, renewal.client);
  append32(bytes, renewal.voter);
  append_stamp(bytes, renewal.client_time);
  append_stamp(bytes, renewal.voter_time);
  if (!key) return bytes;
  append(bytes,
         octets(kMeticulousKeyedSha1, kSignedRenewalSize - kRenewalSize, key->id, 0, 0, 0, 0, 0));
  append(bytes, keyed_sha1(bytes, *key));
  return bytes;
}

std::variant<Verified<Renewal>, Refusal> decode_renewal(ByteView bytes,
                                                        const std::optional<auth::Settings>& keys) {
  if (bytes.size() < kRenewalSize || !is_renewal(bytes)) return Refusal::malformed;
  const bool is_signed = (bytes[1] & kSignedFlag) != 0;
  const auto kind = static_cast<uint8_t>(bytes[1] & ~kSignedFlag);
  if (bytes.size() != (is_signed ? kSignedRenewalSize : kRenewalSize) ||
      (kind != 0 && kind != 0x10 && kind != 0x20))
    return Refusal::malformed;
  const auth::Key* key = is_signed ? find_key(keys, bytes[kRenewalSize + 2]) : nullptr;
  const bool is_authentic = key ? sodium_memcmp(keyed_sha1(bytes, *key).data(),
                                                &bytes[kDigestOffset], SHA1_DIGEST_LENGTH) == 0
                                : !is_signed && !(keys && keys->enforces());
  if (!is_authentic) return Refusal::not_authentic;
  return Verified<Renewal>{{static_cast<Renewal::Kind>(kind), get32(bytes, 4), get32(bytes, 8),
                            stamp_at(bytes, 12), stamp_at(bytes, 18)},
                           key ? key->id : uint8_t{0}};
}

auth::Settings with_renewal_secrets(auth::Settings keys) {
  for (auth::Key& key : keys.keys)
    key.bfd_secret =
        key.secret.empty() ? Bytes{} : auth::derive_bfd_secret(key.secret, "vrrp-xdp lease");
  return {std::move(keys.keys), keys.active_key, keys.mode};
}

}  // namespace vx::arbiter
