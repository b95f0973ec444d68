#include "proto/vrrp/peer_message.h"

#include <algorithm>

#include "proto/wire/frames.h"

namespace vx::vrrp {
namespace {

constexpr uint32_t kMagic = 0x56584450;  // "VXDP"
constexpr size_t kMessageHeaderSize = 12;

void append_duration(Bytes& bytes, Duration duration) {
  append32(bytes,
           static_cast<uint32_t>(std::clamp<int64_t>(to_microseconds(duration), 0, UINT32_MAX)));
}

void append_body(Bytes& bytes, const AdvertRequest& request) {
  bytes.push_back(request.is_blocked);
}

void append_body(Bytes& bytes, const RelayedAdvert& advert) { append(bytes, advert.packet); }

void append_body(Bytes& bytes, const Hello& hello) {
  const int flags = (hello.wants_reply ? 1 : 0) | (hello.has_failed_check ? 2 : 0) |
                    (hello.has_lost_references ? 4 : 0) | (hello.has_arbiter ? 8 : 0);
  append(bytes, octets(flags, hello.bfd_multiplier));
  append_duration(bytes, hello.bfd_interval);
  append32(bytes, hello.references);
  append32(bytes, hello.group);
}

void append_body(Bytes& bytes, const Inquiry& inquiry) {
  for (const Duration duration : {inquiry.age, inquiry.bfd_interval, inquiry.silence})
    append_duration(bytes, duration);
}

void append_body(Bytes& bytes, Evidence evidence) {
  bytes.push_back(static_cast<uint8_t>(evidence));
}

void append_body(Bytes& bytes, const SignedMessage& message) {
  append16(bytes, static_cast<uint16_t>(message.bytes.size()));
  append(bytes, message.bytes);
}

// `kind` is the body's index in PeerMessage::Body. Bytes after the body are padding, or the fields
// of a later release.
std::optional<PeerMessage::Body> decode_body(uint8_t kind, ByteView body) {
  if (body.empty()) return std::nullopt;
  const auto duration_at = [&](size_t offset) -> Duration { return get32(body, offset) * 1us; };
  const auto flag = [&](unsigned mask) { return (body[0] & mask) != 0; };
  if (kind == 0) return AdvertRequest{flag(1)};
  if (kind == 1) return RelayedAdvert{Bytes(body.begin(), body.end())};
  if (kind == 2 && body.size() >= 14) {
    return Hello{duration_at(2), body[1], get32(body, 6), get32(body, 10),
                 flag(2),        flag(4), flag(1),        flag(8)};
  }
  if (kind == 3 && body.size() >= 12)
    return Inquiry{duration_at(0), duration_at(4), duration_at(8)};
  if (kind == 4 && body[0] <= static_cast<uint8_t>(Evidence::lost_clients))
    return static_cast<Evidence>(body[0]);
  if (kind == 5) return auth::decode_challenge_body(body);
  if (kind == 6 && body.size() >= 2 && body.size() - 2 >= get16(body, 0))
    return SignedMessage{Bytes(body.begin() + 2, body.begin() + 2 + get16(body, 0))};
  return std::nullopt;
}

}  // namespace

uint32_t digest(ByteView bytes) {
  uint32_t hash = 2166136261;
  for (const uint8_t byte : bytes) hash = (hash ^ byte) * 16777619;
  return std::max(hash, 1U);
}

uint32_t scope_of(const Settings& settings) {
  return settings.peers.empty() ? digest(settings.advert_group().bytes()) : 0;
}

Bytes pack(const PeerMessage& message) {
  const Family family = message.from.family();
  Bytes bytes;
  append32(bytes, kMagic);
  append(bytes, octets(message.body.index(), family, message.vrid, 0));
  append32(bytes, message.scope);
  append(bytes, message.from.bytes());
  append(bytes, message.to.value_or(Address(Bytes(address_size(family)))).bytes());
  std::visit([&](const auto& body) { append_body(bytes, body); }, message.body);
  return bytes;
}

// The request asks for VRRP's IPv4 group from no address, so no host answers it or learns from it.
Bytes encode(const PeerMessage& message, const Mac& mac) {
  Bytes frame = wire::address_query(multicast_group(Family::ipv4), {}, mac);
  append(frame, pack(message));
  return frame;
}

std::optional<PeerMessage> decode_peer_message(ByteView arp) {
  return arp.size() < wire::kArpSize ? std::nullopt : unpack(arp.subspan(wire::kArpSize));
}

std::optional<PeerMessage> unpack(ByteView bytes) {
  if (bytes.size() < kMessageHeaderSize) return std::nullopt;
  if (get32(bytes, 0) != kMagic || (bytes[5] != 4 && bytes[5] != 6)) return std::nullopt;
  const size_t size = address_size(static_cast<Family>(bytes[5]));
  if (bytes.size() < kMessageHeaderSize + 2 * size) return std::nullopt;
  auto body = decode_body(bytes[4], bytes.subspan(kMessageHeaderSize + 2 * size));
  const Address from(bytes.subspan(kMessageHeaderSize, size));
  const Address to(bytes.subspan(kMessageHeaderSize + size, size));
  if (!body || !from.is_unicast()) return std::nullopt;
  return PeerMessage{bytes[6], get32(bytes, 8), from,
                     to.is_unicast() ? std::optional(to) : std::nullopt, std::move(*body)};
}

}  // namespace vx::vrrp
