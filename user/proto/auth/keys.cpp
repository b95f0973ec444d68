#include "proto/auth/keys.h"

#include <fmt/format.h>
#include <sodium.h>

#include <stdexcept>

#include "proto/auth/signature.h"
#include "proto/base/text.h"

namespace vx::auth {
namespace {

constexpr std::string_view kHexPrefix = "hex:";

ByteView bytes_of(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

std::optional<Bytes> from_hex(std::string_view digits) {
  Bytes bytes(digits.size() / 2 + 1);
  size_t size = 0;
  if (sodium_hex2bin(bytes.data(), bytes.size(), digits.data(), digits.size(), nullptr, &size,
                     nullptr) != 0)
    return std::nullopt;
  bytes.resize(size);
  return bytes;
}

}  // namespace

Sha256 sha256(std::string_view text) {
  Sha256 digest{};
  crypto_hash_sha256(digest.data(), bytes_of(text).data(), text.size());
  return digest;
}

// Two hosts that read one key differently would both be Active, so anything that an editor may have
// added unseen is either dropped or refused.
std::variant<Bytes, std::string> parse_secret(std::string_view text, size_t shortest,
                                              size_t longest) {
  constexpr std::string_view kByteOrderMark = "\ufeff";
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  while (text.ends_with('\n') || text.ends_with('\r')) text.remove_suffix(1);
  std::optional<Bytes> secret;
  if (const std::string_view trimmed = trim(text); trimmed.starts_with(kHexPrefix)) {
    secret = from_hex(trimmed.substr(kHexPrefix.size()));
    if (!secret) return "has something other than pairs of hex digits after hex:";
  } else if (std::ranges::any_of(text, is_control)) {
    return "is not one line of text";
  } else if (trimmed != text) {
    return "starts or ends with a space";
  } else {
    secret.emplace(text.begin(), text.end());
  }
  if (secret->size() >= shortest && secret->size() <= longest) return std::move(*secret);
  return fmt::format("has {} bytes, and must have {} to {}", secret->size(), shortest, longest);
}

std::string generate_secret() {
  if (sodium_init() < 0) throw std::runtime_error("cannot get random numbers");
  std::string secret(kShortestSecret, '\0');
  randombytes_buf(secret.data(), secret.size());
  return std::string(kHexPrefix) + to_hex(secret);
}

Bytes derive_bfd_secret(ByteView secret, std::string_view purpose) {
  const Sha256 derived = hmac(secret, {bytes_of(purpose)});
  return {derived.begin(), derived.begin() + kLongestBfdSecret};
}

uint32_t key_set_of(std::string_view interface, Family family) {
  return get32(sha256(fmt::format("{} {}", interface, to_string(family))), 0);
}

uint32_t key_set_of(const Address& neighbor) { return get32(sha256(to_string(neighbor)), 0); }

}  // namespace vx::auth
