#include "config/address_keys.h"

#include "config/config.h"
#include "config/hosts.h"
#include "vrrp/tenancy.h"
#include "wire/frames.h"

namespace vx::config {
namespace {

using vrrp::Placed;

constexpr uint8_t kLinkLocalPrefixLength = 64;
constexpr size_t kMostExtraAddresses = 4096;
constexpr size_t kMostOtherInterfaces = 255;  // Each has a number in a byte of its gate's key.

std::vector<Placed> read_placed(TableReader& table, std::string_view key, size_t most,
                                const std::string& home) {
  std::vector<Placed> all;
  for (Entry& entry : table.entries(key, most, kAddressesExample, true)) {
    std::optional<Prefix> prefix;
    std::string interface = home;
    if (auto& inner = entry.table) {
      inner->require("address", R"("198.51.100.1/24")");
      prefix = inner->prefix("address");
      interface = inner->interface("interface").value_or(home);
      if (interface != home)
        inner->expect("interface", Need::interface, interface, "the router will wait for it");
      inner->reject_unknown_keys({{{"dev"}, "write interface"}});
    } else {
      prefix = table.prefix(key, entry);
    }
    if (!prefix) continue;
    all.push_back({*prefix, interface});
    if (prefix->network() == prefix->address) {
      table.warning(key, fmt::format("has {}, the subnet's own address; did you mean a host in it?",
                                     to_string(*prefix)));
    }
  }
  return all;
}

// RFC 9568 section 5.2.9.
void put_link_local_first(vrrp::Settings& router) {
  auto& addresses = router.addresses;
  const auto found =
      std::ranges::find_if(addresses, [](const Prefix& p) { return p.address.is_link_local(); });
  if (found != addresses.end()) {
    std::rotate(addresses.begin(), found, found + 1);
  } else {
    const Address derived = wire::link_local_of(vrrp::virtual_mac(Family::ipv6, router.vrid));
    addresses.insert(addresses.begin(), {derived, kLinkLocalPrefixLength});
  }
}

void read_extra_addresses(TableReader& table, vrrp::Settings& router) {
  constexpr std::string_view kKey = "extra_addresses";
  std::set<std::pair<std::string, Address>> seen;
  for (const Placed& extra : read_placed(table, kKey, kMostExtraAddresses, router.interface)) {
    const Address& address = extra.prefix.address;
    check_hosts(table, kKey, {extra.prefix}, address.family());
    if (router.lists(address)) {
      table.error(
          kKey, fmt::format("has {}, which is also in addresses; remove one", to_string(address)));
    } else if (!seen.emplace(extra.interface, address).second) {
      table.error(kKey, fmt::format("has {} twice; remove one", to_string(address)));
    }
    router.extra_addresses.push_back(extra);
  }
  if (other_interfaces(router).size() > kMostOtherInterfaces)
    table.error(kKey,
                fmt::format("is on more than the limit of {} interfaces", kMostOtherInterfaces));
}

}  // namespace

void read_addresses(TableReader& table, vrrp::Settings& router) {
  table.require("addresses", R"(["192.0.2.100/24"])");
  for (const Placed& placed : read_placed(table, "addresses", kMostAddresses, router.interface)) {
    router.addresses.push_back(placed.prefix);
    if (placed.interface != router.interface) router.extra_addresses.push_back(placed);
  }
  if (const toml::node* list = table.node("addresses");
      list && list->is_array() && list->as_array()->empty()) {
    table.error("addresses", R"(is empty; list at least one, such as ["192.0.2.100/24"])");
  }
  const bool needs_link_local = table.boolean("link_local_first").value_or(true);
  if (!needs_link_local && table.has("ra"))
    table.error("link_local_first", "must be true with [router.ra], which sends from that address");
  if (!router.addresses.empty()) {
    check_hosts(table, "addresses", router.addresses, router.family());
    if (router.family() == Family::ipv6 && needs_link_local) put_link_local_first(router);
  }
  if (router.addresses.size() > vrrp::kMaxAddresses) {
    table.error("addresses",
                fmt::format("has {} entries and an advert holds {}; spread them over more routers",
                            router.addresses.size(), vrrp::kMaxAddresses));
  }
  read_extra_addresses(table, router);
}

}  // namespace vx::config
