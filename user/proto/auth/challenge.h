// The packet with which two vrrp-xdp daemons prove to each other that their signed packets are new,
// whatever their clocks say. docs/signing.md has the format.
#pragma once

#include <optional>

#include "proto/vrrp/advert.h"

namespace vx::auth {

struct Challenge {
  static constexpr size_t kSize = 24;

  uint64_t nonce = 0;  // The receiver is to echo it, unless it is 0.
  uint64_t echo = 0;   // The nonce that this packet answers, or 0.
  /// The sender has discarded an advert, and needs a new one.
  bool wants_advert = false;
  /// The number that the sender's multipoint BFD head will use next, if it has a head.
  std::optional<uint32_t> head_sequence;

  bool operator==(const Challenge&) const = default;
};

void append_body(Bytes& bytes, const Challenge& challenge);
std::optional<Challenge> decode_challenge_body(ByteView body);

// As a VRRP packet of type 3, which lists the router that it is for as its only address.

Bytes encode(const Challenge& challenge, const Address& to, vrrp::Version version, uint8_t vrid,
             const wire::IpHeader& header);
bool is_challenge(ByteView message);
/// `message` has no trailer. Returns nothing unless it is well formed and for `own`.
std::optional<Challenge> decode_challenge(ByteView message, const Address& own);

}  // namespace vx::auth
