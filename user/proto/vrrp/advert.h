// VRRP packets: the ADVERTISEMENT of RFC 9568 and RFC 3768 (section 5 of each), and the two packets
// that both claim type 2, from draft-nser-vrrp-sbfd and draft-ietf-rtgwg-vrrp-bfd-p2p.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "proto/base/time.h"
#include "proto/vrrp/drop.h"
#include "proto/wire/ip.h"

namespace vx::vrrp {

constexpr uint8_t kProtocol = 112;

constexpr uint8_t kOwnerPriority = 255;
constexpr uint8_t kResignPriority = 0;
/// An Active advertises this while it would rather hand over, but serves on until a peer takes
/// over.
constexpr uint8_t kOfferPriority = 1;
constexpr Centiseconds kLongestInterval{4095};
constexpr size_t kMaxAddresses = 255;

enum class Version : uint8_t { v2 = 2, v3 = 3 };

constexpr Duration interval_unit(Version version) {
  return version == Version::v2 ? Duration(1s) : Centiseconds{1};
}

constexpr Duration longest_interval(Version version) {
  return version == Version::v2 ? Duration(255s) : kLongestInterval;
}

/// VRRPv2's Auth Type and Authentication Data.
struct Authentication {
  static constexpr uint8_t kNone = 0;
  static constexpr uint8_t kSimpleText = 1;  // RFC 2338's; RFC 3768 only reserves it.
  static constexpr size_t kSize = 8;

  uint8_t type = kNone;
  std::array<uint8_t, kSize> data{};

  /// Uses only the first eight bytes of the password.
  static Authentication simple_text(std::string_view password);
  bool operator==(const Authentication&) const = default;
};

/// Over IPv4, RFC 9568 leaves the pseudo-header out of the checksum, but many routers include it.
/// Over IPv6 it is always included.
enum class ChecksumForm : uint8_t { rfc9568, pseudo_header };

using vx::to_string;
constexpr std::string_view to_string(ChecksumForm form) {
  return form == ChecksumForm::rfc9568 ? "rfc9568" : "pseudo-header";
}

struct Advert {
  uint8_t vrid = 0;
  uint8_t priority = 0;
  Centiseconds interval{};
  std::vector<Address> addresses;
  std::optional<uint32_t> discriminator;  // If set, this is S-BFD's type 2 advert.
  ChecksumForm checksum = ChecksumForm::pseudo_header;
  bool from_backup = false;  // If set, this is the other type 2, a BACKUP ADVERTISEMENT.
  Version version = Version::v3;
  Authentication authentication;

  bool operator==(const Advert&) const = default;
};

Address multicast_group(Family family);
Mac virtual_mac(Family family, uint8_t vrid);

/// The size of the VRRP message, without the IP header.
size_t advert_size(Version version, Family family, size_t addresses, bool with_discriminator);

Bytes encode(const Advert& advert, const wire::IpHeader& header);

/// The VRID of a message that has not been checked yet.
std::optional<uint8_t> peek_vrid(ByteView message);

/// What an advert must list (errata 8299 and 8300).
struct AddressRules {
  bool needs_one = true;
  bool needs_link_local = true;  // For IPv6: the first address must be link-local.
};

/// Makes the checks of section 7.1 and its errata that need only these settings.
std::variant<Advert, Drop> decode(const wire::IpPacket& packet, Version version = Version::v3,
                                  uint8_t max_hops = 0, AddressRules rules = {});

}  // namespace vx::vrrp
