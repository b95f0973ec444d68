// Reads, makes and derives keys.
#pragma once

#include <string>
#include <string_view>
#include <variant>

#include "proto/auth/settings.h"
#include "proto/base/address.h"

namespace vx::auth {

using Sha256 = std::array<uint8_t, 32>;
Sha256 sha256(std::string_view text);

/// Reads "hex:" and digits, or plain text, with or without a line end. The alternative is what is
/// wrong, worded to follow "the key". It never quotes the key.
std::variant<Bytes, std::string> parse_secret(std::string_view text, size_t shortest,
                                              size_t longest);
/// A new random key, as `parse_secret` reads it.
std::string generate_secret();
/// Each use of BFD's weaker hash gets a key of its own, which reveals nothing about `secret`.
Bytes derive_bfd_secret(ByteView secret, std::string_view purpose = "vrrp-xdp BFD");

// BFD sessions are shared, so their keys do not belong to a router or a check. These two name the
// set of keys for the routers of an interface, and for the checks of a neighbour.
uint32_t key_set_of(std::string_view interface, Family family);
uint32_t key_set_of(const Address& neighbor);

}  // namespace vx::auth
