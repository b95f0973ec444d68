#include "proto/base/address.h"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

namespace vx {

Address::Address(ByteView bytes) : family_(bytes.size() == 4 ? Family::ipv4 : Family::ipv6) {
  if (family_ == Family::ipv4) mapped_[10] = mapped_[11] = 0xff;
  const size_t size = std::min(bytes.size(), mapped_.size());
  std::ranges::copy(bytes.first(size), std::span(mapped_).last(size).begin());
}

std::optional<Address> Address::parse(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return std::nullopt;
  const std::string terminated(text);
  std::array<uint8_t, 16> bytes{};
  if (inet_pton(AF_INET, terminated.c_str(), bytes.data()) == 1) {
    return Address(ByteView(bytes).first(4));
  }
  if (inet_pton(AF_INET6, terminated.c_str(), bytes.data()) == 1) return Address(bytes);
  return std::nullopt;
}

bool Address::is_link_local() const {
  return family_ == Family::ipv6 && (get16(mapped_, 0) & 0xffc0) == 0xfe80;
}

bool Address::is_unicast() const {
  const uint8_t first = bytes().front();
  if (family_ == Family::ipv4) return first != 0 && first != 127 && first < 224;
  return first != 0xff && get32(mapped_, 0) != 0;
}

std::optional<Prefix> Prefix::parse(std::string_view text) {
  const size_t slash = text.find('/');
  const auto address = Address::parse(text.substr(0, slash));
  if (!address) return std::nullopt;
  const uint8_t bits = address_bits(address->family());
  if (slash == std::string_view::npos) return Prefix{*address, bits};

  uint8_t length = 0;
  const auto [rest, error] = std::from_chars(text.begin() + slash + 1, text.end(), length);
  if (error != std::errc{} || rest != text.end() || length > bits) return std::nullopt;
  return Prefix{*address, length};
}

std::optional<Socket> Socket::parse(std::string_view text) {
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return std::nullopt;
  std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  const auto address = Address::parse(host == "localhost" ? "127.0.0.1" : host);
  uint16_t port = 0;
  const auto [rest, error] = std::from_chars(text.begin() + colon + 1, text.end(), port);
  if (!address || bracketed != (address->family() == Family::ipv6) || error != std::errc{} ||
      rest != text.end() || port == 0)
    return std::nullopt;
  return Socket{*address, port};
}

std::optional<Socket> Socket::parse(std::string_view text, uint16_t default_port) {
  const auto alone = Address::parse(text);
  return alone ? Socket{*alone, default_port} : parse(text);
}

bool Prefix::contains(const Address& other) const {
  if (other.family() != address.family()) return false;
  const ByteView ours = address.bytes();
  const ByteView theirs = other.bytes();
  const size_t whole = std::min<size_t>(length / 8U, ours.size());
  if (!std::ranges::equal(ours.first(whole), theirs.first(whole))) return false;
  return whole == ours.size() || (ours[whole] ^ theirs[whole]) >> (8 - length % 8) == 0;
}

Address Prefix::first() const {
  Bytes bytes(address.bytes().begin(), address.bytes().end());
  for (size_t bit = length; bit < 8 * bytes.size(); bit++)
    bytes[bit / 8] &= static_cast<uint8_t>(~(0x80U >> bit % 8));
  return Address(bytes);
}

std::optional<Address> Prefix::network() const {
  return broadcast() ? std::optional(first()) : std::nullopt;
}

std::optional<Address> Prefix::broadcast() const {
  if (address.family() != Family::ipv4 || length > 30) return std::nullopt;
  Bytes bytes;
  append32(bytes, get32(address.bytes(), 0) | UINT32_MAX >> length);
  return Address(bytes);
}

std::string to_string(const Address& address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(address.family() == Family::ipv4 ? AF_INET : AF_INET6, address.bytes().data(),
            text.data(), text.size());
  return text.data();
}

std::string to_string(const Prefix& prefix) {
  return fmt::format("{}/{}", to_string(prefix.address), prefix.length);
}

std::string to_string(const Socket& socket) {
  const std::string host = to_string(socket.address);
  return fmt::format("{}:{}", socket.address.family() == Family::ipv6 ? '[' + host + ']' : host,
                     socket.port);
}

std::string to_string(const Mac& mac) { return fmt::format("{:02x}", fmt::join(mac, ":")); }

}  // namespace vx
