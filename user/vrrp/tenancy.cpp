#include "vrrp/tenancy.h"

namespace vx::vrrp {

Tenancy tenancy_on(const std::string& interface, const Settings& settings) {
  Tenancy tenancy{.router = settings.name,
                  .interface = interface,
                  .tracked = tracks(settings, interface),
                  .accepts = settings.accepts(),
                  .is_owner = settings.is_owner(),
                  .lease = settings.lease()};
  if (interface == settings.interface) {
    if (settings.virtual_mac) tenancy.virtual_mac = virtual_mac(settings.family(), settings.vrid);
    for (const Prefix& prefix : settings.addresses) {
      if (std::ranges::count(settings.extra_addresses, prefix, &Placed::prefix) == 0)
        tenancy.addresses.push_back(prefix);
    }
  }
  for (const Placed& extra : settings.extra_addresses) {
    if (extra.interface == interface) tenancy.addresses.push_back(extra.prefix);
  }
  std::erase_if(tenancy.addresses, [&](const Prefix& prefix) {
    return settings.cloud && settings.cloud->translates(prefix.address);
  });
  for (const Prefix& prefix : tenancy.addresses) {
    if (settings.deprecates(prefix)) tenancy.deprecated.insert(prefix.address);
  }
  return tenancy;
}

bool tracks(const Settings& settings, const std::string& interface) {
  if (interface == settings.interface) return settings.track_link;
  return std::ranges::any_of(settings.extra_addresses, [&](const Placed& extra) {
    return extra.tracked && extra.interface == interface;
  });
}

std::set<std::string> other_interfaces(const Settings& settings) {
  std::set<std::string> names;
  for (const Placed& extra : settings.extra_addresses) names.insert(extra.interface);
  names.erase(settings.interface);
  return names;
}

}  // namespace vx::vrrp
