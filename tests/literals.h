// Short ways to write addresses and bytes in tests.
#pragma once

#include <ostream>
#include <string>

#include "proto/base/address.h"

namespace vx {

inline Address ip(std::string_view text) { return Address::parse(text).value(); }
inline Prefix prefix(std::string_view text) { return Prefix::parse(text).value(); }

/// Spaces are for the reader.
inline Bytes hex(std::string digits) {
  std::erase(digits, ' ');
  Bytes bytes;
  for (size_t i = 0; i < digits.size(); i += 2) {
    bytes.push_back(static_cast<uint8_t>(std::stoi(digits.substr(i, 2), nullptr, 16)));
  }
  return bytes;
}

inline std::ostream& operator<<(std::ostream& out, const Address& address) {
  return out << to_string(address);
}

}  // namespace vx
