// How an address is put on an interface, beyond its prefix. The names are those of ip-address(8).
#pragma once

#include <optional>
#include <string>

#include "proto/base/address.h"

namespace vx {

/// The scopes that have a name, with Linux's numbers.
constexpr std::array<std::pair<std::string_view, uint8_t>, 5> kScopes{
    {{"global", 0}, {"site", 200}, {"link", 253}, {"host", 254}, {"nowhere", 255}}};

struct AddressOptions {
  std::string label;
  uint8_t scope = 0;
  std::optional<Address> broadcast;
  bool noprefixroute = false;
  bool autojoin = false;
  bool home = false;
  bool mngtmpaddr = false;
  bool is_deprecated = false;
  /// It never expires and is not marked as ours, so that it counts as one of the host's own.
  bool is_static = false;

  bool operator==(const AddressOptions&) const = default;
};

}  // namespace vx
