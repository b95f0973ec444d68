// The trailer of keepalived's auth_hmac (draft-cassen-vrrp-auth-hmac). docs/signing.md has the
// format.
#pragma once

#include <initializer_list>
#include <variant>

#include "proto/auth/keys.h"
#include "proto/vrrp/drop.h"

namespace vx::auth {

constexpr size_t kTrailerSize = 28;

/// Unix time in 1/65536 s, and below that a counter of 16 bits. It grows with each packet.
using Stamp = uint64_t;

/// What a signature is tied to, besides the message.
struct Binding {
  /// Takes the place of the VRRP version, so that a peer message can never pass for an advert.
  static constexpr uint8_t kPeerMessage = 0;

  Address source;
  uint8_t version = kPeerMessage;
  uint8_t vrid = 0;
};

Sha256 hmac(ByteView secret, std::initializer_list<ByteView> parts);

void append_trailer(Bytes& message, const Binding& binding, const Key& key, Stamp stamp);
/// `message` ends with a trailer. Returns its stamp if the signature is right.
std::variant<Stamp, vrrp::Drop> verify(ByteView message, const Binding& binding,
                                       const Settings& settings);

// For VRRP packets, whose checksum covers the trailer over IPv6 but not over IPv4.

/// Only the length shows it.
bool has_trailer(const wire::IpPacket& packet);
/// Returns the signed form of an encoded VRRP message.
Bytes sign_vrrp(Bytes message, const wire::IpHeader& header, const Key& key, Stamp stamp);
std::variant<Stamp, vrrp::Drop> verify_vrrp(const wire::IpPacket& packet, const Settings& settings);
/// Returns the message as it would be without its trailer. A wrong checksum stays wrong.
Bytes without_trailer(const wire::IpPacket& packet);

}  // namespace vx::auth
