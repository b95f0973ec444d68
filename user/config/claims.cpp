#include "config/claims.h"

#include "config/config.h"
#include "vrrp/tenancy.h"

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
  tenancies_ += 1 + others.size();
  routes_ += router.routes.size() + router.rules.size();
  if (!fits("addresses", address_count_, kMostAddresses) ||
      !fits("interface", tenancies_, kMostRouters) || !fits("routes", routes_, kMostRoutes))
    return false;

  const auto vrid = std::tuple(router.interface, router.family(), router.vrid);
  if (const auto first = claim(vrids_, vrid, table.line("vrid"))) {
    table.error("vrid",
                fmt::format("{} is already used for {} on {} at line {}; choose another",
                            router.vrid, to_string(router.family()), router.interface, *first));
    return true;
  }
  if (const auto first = claim(names_, router.name, table.line("name"))) {
    table.error("name", fmt::format("{} is already used at line {}; choose another",
                                    quote(router.name), *first));
  }
  add_addresses(router, router.interface, table);
  for (const std::string& interface : others) add_addresses(router, interface, table);
  return true;
}

void Claims::add_addresses(const vrrp::Settings& router, const std::string& interface,
                           TableReader& table) {
  for (const Prefix& prefix : tenancy_on(interface, router).addresses) {
    const char* key = router.lists(prefix.address) ? "addresses" : "extra_addresses";
    if (const auto first = claim(addresses_, {interface, prefix.address}, table.line(key))) {
      table.error(key,
                  fmt::format("has {}, which the router at line {} also has on {}; keep it in one",
                              to_string(prefix.address), *first, interface));
    }
  }
}

}  // namespace vx::config
