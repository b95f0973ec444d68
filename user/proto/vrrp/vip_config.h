// The virtual addresses that one router has on one interface. That is either the router's own
// interface, or another that it puts addresses on.
#pragma once

#include <map>
#include <set>

#include "proto/vrrp/settings.h"

namespace vx::vrrp {

struct VipConfig {
  std::string router;
  std::string interface;
  std::vector<Prefix> addresses;     // Of either family.
  std::map<Address, size_t> places;  // Where each is in `addresses`.
  std::set<Address> deprecated;
  std::map<Address, AddressOptions> options;  // Of those that have any.
  std::optional<Mac> virtual_mac;
  bool tracked = true;  // An address that cannot be added is a fault.
  bool accepts = true;
  bool keeps_ipv6 = false;
  bool is_owner = false;
  Duration lease{};

  bool operator==(const VipConfig&) const = default;

  AddressOptions options_of(const Address& address) const {
    const auto found = options.find(address);
    return found == options.end() ? AddressOptions{} : found->second;
  }
  /// Whether a Backup has the address on the interface too. No client waits for a link-local one.
  /// An IPv4 one would be answered for by ARP on the host's other interfaces, which have no gate.
  bool keeps(const Address& address) const {
    return keeps_ipv6 && address.family() == Family::ipv6 && !address.is_link_local();
  }
  const Prefix* find(const Address& address) const {
    const auto found = places.find(address);
    return found == places.end() ? nullptr : &addresses[found->second];
  }
};

VipConfig vips_on(const std::string& interface, const Settings& settings);
inline VipConfig own_interface_vips(const Settings& settings) {
  return vips_on(settings.interface, settings);
}

/// The interfaces, besides its own, that the router has addresses on.
std::set<std::string> other_interfaces(const Settings& settings);
/// Whether the router is in Fault while `interface` is down.
bool tracks(const Settings& settings, const std::string& interface);

}  // namespace vx::vrrp
