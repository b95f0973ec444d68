// What one router has on one interface: its own, or another that it puts addresses on.
#pragma once

#include <set>

#include "vrrp/settings.h"

namespace vx::vrrp {

struct Tenancy {
  std::string router;
  std::string interface;
  std::vector<Prefix> addresses;  // Of either family.
  std::set<Address> deprecated;
  std::optional<Mac> virtual_mac;
  bool tracked = true;  // An address that cannot be added is a fault.
  bool accepts = true;
  bool is_owner = false;
  Duration lease{};

  bool operator==(const Tenancy&) const = default;

  const Prefix* find(const Address& address) const {
    const auto found = std::ranges::find(addresses, address, &Prefix::address);
    return found == addresses.end() ? nullptr : &*found;
  }
};

Tenancy tenancy_on(const std::string& interface, const Settings& settings);
inline Tenancy home_of(const Settings& settings) {
  return tenancy_on(settings.interface, settings);
}

/// The interfaces, besides its own, that the router has addresses on.
std::set<std::string> other_interfaces(const Settings& settings);
/// Whether the router is in Fault while `interface` is down.
bool tracks(const Settings& settings, const std::string& interface);

}  // namespace vx::vrrp
