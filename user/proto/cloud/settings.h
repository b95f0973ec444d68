// A router's [router.cloud] table.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "proto/base/address.h"
#include "proto/base/time.h"

namespace vx::cloud {

struct Settings {
  std::vector<std::string> command;  // Empty if there is only a health port.
  std::vector<Address> addresses;    // The addresses that the provider moves or translates.
  bool translated = false;
  bool detach = true;
  std::string user;
  Duration timeout = 2min;
  Duration verify_interval = 30s;
  std::optional<Socket> health;

  bool operator==(const Settings&) const = default;

  bool lists(const Address& address) const { return std::ranges::count(addresses, address) != 0; }
  /// Whether the cloud translates the address. Packets for it then arrive addressed to the host, so
  /// it is not put on an interface.
  bool translates(const Address& address) const { return translated && lists(address); }
};

}  // namespace vx::cloud
