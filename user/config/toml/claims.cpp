#include "config/toml/claims.h"

#include "config/config.h"
#include "proto/vrrp/vip_config.h"

namespace vx::config {
namespace {

template <typename Key>
std::optional<uint32_t> claim(std::map<Key, uint32_t>& taken, const Key& key, uint32_t line) {
  const auto [entry, added] = taken.emplace(key, line);
  return added ? std::nullopt : std::optional(entry->second);
}

}  // namespace

bool Claims::add(const vrrp::Settings& router, TableReader& table) {
  const std::set<std::string> others = other_interfaces(router);
  const auto fits = [&](std::string_view key, size_t count, size_t most) {
    if (count > most)
      table.error(key, fmt::format("takes all routers together past the limit of {}", most));
    return count <= most;
  };
  address_count_ += router.addresses.size() + router.extra_addresses.size();
  router_interface_count_ += 1 + others.size();
  routes_ += router.routes.size() + router.rules.size();
  if (!fits("addresses", address_count_, kMostAddresses) ||
      !fits("interface", router_interface_count_, kMostRouters) ||
      !fits("routes", routes_, kMostRoutes))
    return false;

  const auto vrid = std::tuple(router.interface, router.family(), router.vrid);
  if (const auto first = claim(vrids_, vrid, table.line("vrid"))) {
    table.error("vrid",
                fmt::format("{} is already used for {} on {} at {}; choose another", router.vrid,
                            to_string(router.family()), router.interface, table.mention(*first)));
    return true;
  }
  if (const auto first = claim(names_, router.name, table.line("name"))) {
    table.error("name", fmt::format("{} is already used at {}; choose another", quote(router.name),
                                    table.mention(*first)));
  }
  add_addresses(router, router.interface, table);
  for (const std::string& interface : others) add_addresses(router, interface, table);
  if (router.cloud) add_cloud(*router.cloud, table);
  return true;
}

void Claims::add_cloud(const cloud::Settings& cloud, TableReader& table) {
  const uint32_t line = table.line("cloud");
  for (const Address& address : cloud.command.empty() ? std::vector<Address>{} : cloud.addresses) {
    if (const auto first = claim(moved_, address, line)) {
      table.error("cloud", fmt::format("moves {}, as does the one at {}; keep it in one",
                                       to_string(address), table.mention(*first)));
    }
  }
  if (cloud.health) add_port(*cloud.health, "cloud", table);
}

void Claims::add_port(const Socket& socket, std::string_view key, TableReader& table) {
  const auto port = std::tuple(socket.address, socket.port);
  if (const auto first = claim(ports_, port, table.line(key))) {
    table.error(key, fmt::format("listens at {}, which is already used at {}; choose another",
                                 to_string(socket), table.mention(*first)));
  }
}

void Claims::add_addresses(const vrrp::Settings& router, const std::string& interface,
                           TableReader& table) {
  for (const Prefix& prefix : vips_on(interface, router).addresses) {
    const char* key = router.lists(prefix.address) ? "addresses" : "extra_addresses";
    if (const auto first = claim(addresses_, {interface, prefix.address}, table.line(key))) {
      table.error(key, fmt::format("has {}, which the router at {} also has on {}; keep it in one",
                                   to_string(prefix.address), table.mention(*first), interface));
    }
  }
}

}  // namespace vx::config
