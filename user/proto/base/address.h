// IP and MAC addresses as values.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "proto/base/bytes.h"

namespace vx {

enum class Family : uint8_t { ipv4 = 4, ipv6 = 6 };

constexpr size_t address_size(Family family) { return family == Family::ipv4 ? 4 : 16; }
constexpr uint8_t address_bits(Family family) { return family == Family::ipv4 ? 32 : 128; }
constexpr std::string_view to_string(Family family) {
  return family == Family::ipv4 ? "IPv4" : "IPv6";
}

/// Within a family, addresses compare as unsigned integers, as VRRP's tie-break requires.
class Address {
 public:
  Address() = default;
  /// From 4 or 16 bytes in network order.
  explicit Address(ByteView bytes);
  static std::optional<Address> parse(std::string_view text);

  Family family() const { return family_; }
  ByteView bytes() const { return ByteView(mapped_).last(address_size(family_)); }
  /// Always 16 bytes: IPv4 is mapped into ::ffff:0:0/96.
  const std::array<uint8_t, 16>& mapped() const { return mapped_; }

  bool is_link_local() const;
  /// Whether one host on a LAN can have it: not unspecified, loopback, multicast or reserved.
  bool is_unicast() const;

  auto operator<=>(const Address&) const = default;

 private:
  Family family_ = Family::ipv6;
  std::array<uint8_t, 16> mapped_{};
};

struct Prefix {
  Address address;
  uint8_t length = 0;

  /// Text without a prefix length gives a host prefix (/32 or /128).
  static std::optional<Prefix> parse(std::string_view text);
  bool contains(const Address& other) const;
  /// The address with every bit past the length cleared.
  Address first() const;
  /// The network address and the directed broadcast address, if this is an IPv4 subnet that has
  /// them.
  std::optional<Address> network() const;
  std::optional<Address> broadcast() const;

  auto operator<=>(const Prefix&) const = default;
};

/// An address and a port.
struct Socket {
  Address address;
  uint16_t port = 0;

  /// Reads "192.0.2.1:80", "[2001:db8::1]:80" or "localhost:80", which is 127.0.0.1.
  static std::optional<Socket> parse(std::string_view text);
  /// The same, but an address may also stand alone.
  static std::optional<Socket> parse(std::string_view text, uint16_t default_port);
  bool operator==(const Socket&) const = default;
};

using Mac = std::array<uint8_t, 6>;

std::string to_string(const Address& address);
std::string to_string(const Prefix& prefix);
std::string to_string(const Socket& socket);
std::string to_string(const Mac& mac);

}  // namespace vx
