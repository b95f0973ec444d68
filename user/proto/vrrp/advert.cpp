#include "proto/vrrp/advert.h"

#include <algorithm>

#include "proto/wire/frames.h"

namespace vx::vrrp {
namespace {

constexpr size_t kHeaderSize = 8;
constexpr size_t kChecksumOffset = 6;
constexpr uint8_t kAdvertisement = 1;
constexpr uint8_t kExtension = 2;
constexpr uint16_t kIntervalMask = 0xfff;

std::optional<ChecksumForm> verify_checksum(const wire::IpPacket& packet, Version version) {
  if (version == Version::v3 && wire::checksum(packet.header, packet.payload) == 0)
    return ChecksumForm::pseudo_header;
  if (packet.header.source.family() == Family::ipv4 && wire::checksum(packet.payload) == 0) {
    return ChecksumForm::rfc9568;
  }
  return std::nullopt;
}

/// Reads the fields that every type has. `message` must be long enough for them.
Advert read_fields(ByteView message, Version version, Family family) {
  Advert advert{.vrid = message[1], .priority = message[2], .version = version};
  ByteView rest = message.subspan(kHeaderSize);
  for (size_t i = 0; i < message[3]; i++) {
    advert.addresses.emplace_back(rest.first(address_size(family)));
    rest = rest.subspan(address_size(family));
  }
  if (version == Version::v3) {
    advert.interval = Centiseconds{get16(message, 4) & kIntervalMask};
    return advert;
  }
  advert.interval = std::chrono::seconds{message[5]};
  Authentication& authentication = advert.authentication;
  authentication.type = message[4];
  if (authentication.type != Authentication::kNone) {  // Otherwise ignored: section 5.3.6.1.
    std::ranges::copy(rest.first(Authentication::kSize), authentication.data.begin());
  }
  return advert;
}

}  // namespace

Authentication Authentication::simple_text(std::string_view password) {
  Authentication authentication{.type = kSimpleText};
  std::ranges::copy(password.substr(0, kSize), authentication.data.begin());
  return authentication;
}

Address multicast_group(Family family) {
  return family == Family::ipv4 ? Address(octets(224, 0, 0, 18)) : wire::link_group(0x12);
}

Mac virtual_mac(Family family, uint8_t vrid) {
  return {0x00, 0x00, 0x5e, 0x00, static_cast<uint8_t>(family == Family::ipv4 ? 1 : 2), vrid};
}

size_t advert_size(Version version, Family family, size_t addresses, bool with_discriminator) {
  return kHeaderSize + (addresses * address_size(family)) +
         (version == Version::v2 ? Authentication::kSize : 0) +
         (with_discriminator ? sizeof(uint32_t) : 0);
}

Bytes encode(const Advert& advert, const wire::IpHeader& header) {
  const bool v2 = advert.version == Version::v2;
  const uint8_t type = advert.discriminator || advert.from_backup ? kExtension : kAdvertisement;
  Bytes message;
  message.reserve(wire::kUsualPacketSize);
  append(message, octets(static_cast<int>(advert.version) << 4 | type, advert.vrid, advert.priority,
                         advert.addresses.size()));
  append16(message,
           static_cast<uint16_t>(v2 ? advert.authentication.type << 8 | advert.interval / 1s
                                    : advert.interval.count()));
  append16(message, 0);
  for (const Address& address : advert.addresses) append(message, address.bytes());
  if (v2) append(message, advert.authentication.data);
  if (advert.discriminator) append32(message, *advert.discriminator);

  const bool bare =
      v2 || (header.source.family() == Family::ipv4 && advert.checksum == ChecksumForm::rfc9568);
  set16(message, kChecksumOffset, bare ? wire::checksum(message) : wire::checksum(header, message));
  return message;
}

std::optional<uint8_t> peek_vrid(ByteView message) {
  return message.size() >= 2 ? std::optional(message[1]) : std::nullopt;
}

std::variant<Advert, Drop> decode(const wire::IpPacket& packet, Version version, uint8_t max_hops,
                                  AddressRules rules) {
  const ByteView message = packet.payload;
  const Family family = packet.header.source.family();
  if (packet.header.ttl + max_hops < wire::kOnLinkTtl) return Drop::bad_ttl;
  if (message.size() < kHeaderSize) return Drop::bad_length;
  if (message[0] >> 4 != static_cast<int>(version)) return Drop::bad_version;
  const uint8_t type = message[0] & 0xf;
  if (type != kAdvertisement && type != kExtension) return Drop::bad_type;
  const size_t count = message[3];
  const size_t plain_size = advert_size(version, family, count, false);
  if (message.size() < plain_size) return Drop::bad_length;
  // Some senders leave VRRPv2's authentication data on a VRRPv3 advert.
  if (message.size() > advert_size(Version::v2, family, count, true)) return Drop::oversized;
  const auto form = verify_checksum(packet, version);
  if (!form) return Drop::bad_checksum;

  Advert advert = read_fields(message, version, family);
  advert.checksum = *form;
  if (count == 0 && rules.needs_one) return Drop::no_addresses;
  if (count != 0 && family == Family::ipv6 && rules.needs_link_local &&
      !advert.addresses[0].is_link_local())
    return Drop::not_link_local;
  if (advert.interval.count() == 0) return Drop::zero_interval;
  if (type == kAdvertisement) return advert;

  // Only the length tells the two kinds of type 2 apart.
  advert.from_backup = message.size() == plain_size;
  if (advert.from_backup) return advert;
  if (message.size() != advert_size(version, family, count, true)) return Drop::bad_length;
  advert.discriminator = get32(message, plain_size);
  if (advert.discriminator == 0U) return Drop::zero_discriminator;
  return advert;
}

}  // namespace vx::vrrp
