#include "proto/vrrp/vip_config.h"

namespace vx::vrrp {

VipConfig vips_on(const std::string& interface, const Settings& settings) {
  VipConfig config{.router = settings.name,
                   .interface = interface,
                   .tracked = tracks(settings, interface),
                   .accepts = settings.accepts(),
                   .is_owner = settings.is_owner(),
                   .lease = settings.lease()};
  if (interface == settings.interface) {
    config.keeps_ipv6 = settings.ipv6_on_backup && config.accepts;
    if (settings.virtual_mac) config.virtual_mac = virtual_mac(settings.family(), settings.vrid);
    for (const Prefix& prefix : settings.addresses) {
      if (std::ranges::count(settings.extra_addresses, prefix, &ExtraAddress::prefix) == 0 &&
          std::ranges::count(config.addresses, prefix) == 0)
        config.addresses.push_back(prefix);
    }
  }
  for (const ExtraAddress& extra : settings.extra_addresses) {
    if (extra.interface == interface) config.addresses.push_back(extra.prefix);
  }
  std::erase_if(config.addresses, [&](const Prefix& prefix) {
    return settings.cloud && settings.cloud->translates(prefix.address);
  });
  for (size_t place = 0; const Prefix& prefix : config.addresses) {
    config.places.emplace(prefix.address, place++);
    // Neither host may start a connection from a kept address: the answer would miss it.
    if (settings.deprecates(prefix) || config.keeps(prefix.address))
      config.deprecated.insert(prefix.address);
    const auto options = settings.address_options.find({interface, prefix.address});
    if (options != settings.address_options.end()) config.options[prefix.address] = options->second;
  }
  return config;
}

bool tracks(const Settings& settings, const std::string& interface) {
  if (interface == settings.interface) return settings.track_link;
  return std::ranges::any_of(settings.extra_addresses, [&](const ExtraAddress& extra) {
    return extra.tracked && extra.interface == interface;
  });
}

std::set<std::string> other_interfaces(const Settings& settings) {
  std::set<std::string> names;
  for (const ExtraAddress& extra : settings.extra_addresses) names.insert(extra.interface);
  names.erase(settings.interface);
  return names;
}

}  // namespace vx::vrrp
