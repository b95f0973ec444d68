// Why a received VRRP packet was discarded.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "proto/wire/ip.h"

namespace vx::vrrp {

enum class Drop : uint8_t {
  bad_ip_header,
  fragment,
  ip_options,
  extension_header,
  unknown_vrid,
  bad_ttl,
  bad_version,
  bad_type,
  bad_length,
  oversized,
  bad_checksum,
  no_addresses,
  not_link_local,
  zero_interval,
  zero_discriminator,
  mode_mismatch,
  bad_source,
  bad_destination,
  own_source,
  unknown_peer,
  bad_authentication,
  bad_interval,
  bad_addresses,
  sent_to_owner,
  not_signed,
  unknown_key,
  bad_signature,
  replayed,
  stale,
  unproven,
};

struct DropText {
  std::string_view name;  // The name of its counter.
  std::string_view explanation;
};

constexpr std::array kDropTexts = std::to_array<DropText>({
    {"bad_ip_header", "the IP header is malformed"},
    {"fragment", "it is a fragment"},
    {"ip_options", "it has IP options"},
    {"extension_header", "it has an IPv6 extension header"},
    {"unknown_vrid", "no router here has its VRID"},
    {"bad_ttl", "the TTL is not 255, so the sender is not on this link"},
    {"bad_version", "the VRRP version is unknown"},
    {"bad_type", "the packet type is unknown"},
    {"bad_length", "the length does not fit the address count"},
    {"oversized", "it is longer than its addresses need"},
    {"bad_checksum", "the checksum is wrong"},
    {"no_addresses", "it lists no address; give every router the same addresses"},
    {"not_link_local",
     "the first IPv6 address is not link-local; set link_local_first = false to accept that"},
    {"zero_interval", "the advertisement interval is zero"},
    {"zero_discriminator", "the S-BFD discriminator is zero"},
    {"mode_mismatch", "it belongs to another detector"},
    {"bad_source", "the source is not a unicast address"},
    {"bad_destination", "it is addressed neither to the VRRP group nor to a single host"},
    {"own_source", "the source is this router's own address"},
    {"unknown_peer", "the sender is not listed in `peers`"},
    {"bad_authentication", "its password differs"},
    {"bad_interval", "VRRPv2 needs the same interval on every router"},
    {"bad_addresses", "strict VRRPv2 needs the same addresses on every router"},
    {"sent_to_owner", "in strict VRRPv2 the address owner hears nobody"},
    {"not_signed",
     R"(it is not signed; give that host the key, or set mode = "permissive" until it has it)"},
    {"unknown_key", "it is signed with a key ID that this router does not have; add that key here"},
    {"bad_signature",
     "its signature is wrong; the hosts have different keys under one ID, or it is forged"},
    {"replayed", "it has been heard before; it was replayed, or the network duplicated it"},
    {"stale",
     "its time is too far from this host's; it was replayed, or the two clocks must be set right"},
    {"unproven",
     "it may be a replay, and the sender answers no challenge; check that IP protocol 112 passes "
     "both ways"},
});
static_assert(kDropTexts.size() == static_cast<size_t>(Drop::unproven) + 1);

constexpr const DropText& text_of(Drop drop) { return kDropTexts.at(static_cast<size_t>(drop)); }

constexpr Drop drop_for(wire::IpError error) {
  constexpr std::array kDrops{Drop::bad_ip_header, Drop::fragment, Drop::ip_options,
                              Drop::extension_header};
  return kDrops.at(static_cast<size_t>(error));
}

class DropCounters {
 public:
  void count(Drop drop) { counts_.at(static_cast<size_t>(drop))++; }
  uint64_t operator[](Drop drop) const { return counts_.at(static_cast<size_t>(drop)); }

 private:
  std::array<uint64_t, kDropTexts.size()> counts_{};
};

}  // namespace vx::vrrp
