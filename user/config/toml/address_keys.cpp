#include "config/toml/address_keys.h"

#include <net/if.h>

#include "config/config.h"
#include "config/toml/hosts.h"
#include "proto/base/text.h"
#include "proto/vrrp/vip_config.h"
#include "proto/wire/frames.h"

namespace vx::config {
namespace {

using vrrp::ExtraAddress;

constexpr uint8_t kLinkLocalPrefixLength = 64;
constexpr size_t kMostExtraAddresses = 4096;
constexpr size_t kMostOtherInterfaces = 255;  // Each is numbered in one byte of its gate's key.

std::vector<ExtraAddress> read_placed(TableReader& table, std::string_view key, size_t most,
                                      std::optional<bool> deprecates_all, vrrp::Settings& router) {
  const std::string& home = router.interface;
  std::vector<ExtraAddress> all;
  for (Entry& entry : table.entries(key, most, kAddressesExample, true)) {
    std::optional<Prefix> prefix;
    std::string interface = home;
    bool tracked = true;
    std::optional<bool> deprecated = deprecates_all;
    if (auto& inner = entry.table) {
      inner->require("address", R"("198.51.100.1/24")");
      prefix = inner->prefix("address");
      interface = inner->interface("interface").value_or(home);
      tracked = inner->boolean("track").value_or(true);
      if (const auto chosen = inner->boolean("deprecated")) deprecated = chosen;
      if (const auto options = read_address_options(*inner, prefix);
          prefix && options != AddressOptions{})
        router.address_options[{interface, prefix->address}] = options;
      if (interface != home) {
        inner->expect("interface", Need::interface, interface,
                      tracked ? "the router will wait for it" : "the address will wait for it");
      }
      inner->reject_unknown_keys({{{"dev"}, "write interface"},
                                  {{"brd"}, "write broadcast"},
                                  {{"no_track"}, "write track = false"},
                                  {{"preferred_lft"}, "write deprecated"}});
    } else {
      prefix = table.prefix(key, entry);
    }
    if (!prefix) continue;
    all.push_back({*prefix, interface, tracked});
    if (deprecated && prefix->address.family() == Family::ipv6)
      router.deprecated[prefix->address] = *deprecated;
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

// An empty address list is more often a mistake in a template than intended, so it is accepted only
// together with `family`.
void read_family(TableReader& table, vrrp::Settings& router) {
  const toml::node* list = table.node("addresses");
  const bool is_empty = list && list->is_array() && list->as_array()->empty();
  const auto chosen = table.choice("family", {"ipv4", "ipv6"});
  const Family family = chosen == 0U ? Family::ipv4 : Family::ipv6;
  if (is_empty && chosen) {
    router.stated_family = family;
  } else if (is_empty && !table.has("family")) {
    table.error("addresses", R"(is empty; list at least one, such as ["192.0.2.100/24"], or for )"
                             R"(adverts that list none, add family = "ipv4" or "ipv6")");
  } else if (chosen && router.has_family() && router.family() != family) {
    table.error("family", "is not that of the addresses; remove it");
  }
  if (is_empty && table.has("ra"))
    table.error("addresses", "is empty, and [router.ra] needs one to send from");
}

// keepalived discards an advert that lists an address less often than its own file does.
void read_repeated_addresses(TableReader& table, vrrp::Settings& router) {
  constexpr std::string_view kKey = "repeated_addresses";
  for (const Prefix& repeated : table.prefixes(kKey, vrrp::kMaxAddresses)) {
    const auto first = std::ranges::find(router.addresses, repeated.address, &Prefix::address);
    if (first == router.addresses.end()) {
      table.error(kKey,
                  fmt::format("has {}, which is not in addresses", to_string(repeated.address)));
    } else {
      const Prefix again = *first;  // A copy, because the vector may move as it grows.
      router.addresses.push_back(again);
    }
  }
}

void read_extra_addresses(TableReader& table, std::optional<bool> deprecates_all,
                          vrrp::Settings& router) {
  constexpr std::string_view kKey = "extra_addresses";
  std::set<std::pair<std::string, Address>> seen;
  for (const ExtraAddress& extra :
       read_placed(table, kKey, kMostExtraAddresses, deprecates_all, router)) {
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

std::optional<uint8_t> read_scope(TableReader& table) {
  if (const toml::node* written = table.node("scope", "string"); written && written->is_string()) {
    const std::string_view name = trim(written->value_or(std::string_view{}));
    const auto* found =
        std::ranges::find(kScopes, name, [](const auto& scope) { return scope.first; });
    if (found != kScopes.end()) return found->second;
    if (name.find_first_not_of("0123456789") != std::string_view::npos) {
      table.error("scope", R"(must be "global", "site", "link", "host", "nowhere" or a number)");
      return std::nullopt;
    }
  }
  return table.byte("scope", 0, UINT8_MAX);
}

AddressOptions read_address_options(TableReader& table, const std::optional<Prefix>& prefix) {
  const auto flag = [&](std::string_view key) { return table.boolean(key).value_or(false); };
  AddressOptions options{.label = table.word("label").value_or(""),
                         .scope = read_scope(table).value_or(0),
                         .broadcast = table.address("broadcast"),
                         .noprefixroute = flag("noprefixroute"),
                         .autojoin = flag("autojoin"),
                         .home = flag("home"),
                         .mngtmpaddr = flag("mngtmpaddr")};
  if (options.label.size() >= IFNAMSIZ || std::ranges::any_of(options.label, is_control))
    table.error("label", R"(must have at most 15 characters, as in "eth0:1")");
  if (options.broadcast && options.broadcast->family() != Family::ipv4)
    table.error("broadcast", "must be an IPv4 address");
  if (!prefix) return options;
  const bool is_ipv4 = prefix->address.family() == Family::ipv4;
  const auto multicast = Prefix::parse(is_ipv4 ? "224.0.0.0/4" : "ff00::/8");
  if (options.autojoin && !(multicast && multicast->contains(prefix->address)))
    table.error("autojoin", "is only for a multicast address in static_addresses; remove it");
  if (options.mngtmpaddr && !is_ipv4 && prefix->length != 64)
    table.error("mngtmpaddr", "needs a prefix length of 64");
  for (const auto& [key, is_for_ipv4] : {std::pair("label", true),
                                         {"scope", true},
                                         {"broadcast", true},
                                         {"home", false},
                                         {"mngtmpaddr", false}}) {
    if (is_ipv4 != is_for_ipv4 && table.has(key))
      table.error(
          key, fmt::format("is only for {} addresses; remove it", is_for_ipv4 ? "IPv4" : "IPv6"));
  }
  return options;
}

void read_addresses(TableReader& table, vrrp::Settings& router) {
  table.require("addresses", R"(["192.0.2.100/24"])");
  const std::optional<bool> deprecates_all = table.boolean("deprecated");
  for (const ExtraAddress& placed :
       read_placed(table, "addresses", kMostAddresses, deprecates_all, router)) {
    router.addresses.push_back(placed.prefix);
    if (placed.interface != router.interface) router.extra_addresses.push_back(placed);
  }
  read_family(table, router);
  const bool needs_link_local = table.boolean("link_local_first").value_or(true);
  router.link_local_first = needs_link_local;
  if (!needs_link_local && table.has("ra"))
    table.error("link_local_first", "must be true with [router.ra], which sends from that address");
  if (!router.addresses.empty()) {
    check_hosts(table, "addresses", router.addresses, router.family());
    if (router.family() == Family::ipv6 && needs_link_local) put_link_local_first(router);
  }
  read_repeated_addresses(table, router);
  if (router.addresses.size() > vrrp::kMaxAddresses) {
    table.error("addresses",
                fmt::format("has {} entries and an advert holds {}; spread them over more routers",
                            router.addresses.size(), vrrp::kMaxAddresses));
  }
  read_extra_addresses(table, deprecates_all, router);
}

void read_ipv6_on_backup(TableReader& table, vrrp::Settings& router) {
  constexpr std::string_view kKey = "ipv6_on_backup";
  router.ipv6_on_backup = table.boolean(kKey).value_or(false);
  if (!router.ipv6_on_backup) return;
  const vrrp::VipConfig vips = own_interface_vips(router);
  const auto is_kept = [&](const Address& address) {
    return vips.find(address) && vips.keeps(address);
  };
  const auto is_preferred = [&](const auto& chosen) {
    return is_kept(chosen.first) && !chosen.second;
  };
  if (std::ranges::none_of(vips.addresses, is_kept, &Prefix::address)) {
    router.ipv6_on_backup = false;
    if (!table.is_inherited(kKey)) {
      table.warning(kKey, router.accepts()
                              ? "is ignored: the router has no global IPv6 address on its interface"
                              : "is ignored, because accept is false");
    }
  } else if (router.strict) {
    table.error(kKey, "departs from the specifications, so it cannot be used with strict = true");
  } else if (std::ranges::any_of(router.deprecated, is_preferred)) {
    table.error(kKey,
                "cannot go with deprecated = false, because the Backup would then start its own "
                "connections from a virtual address");
  } else if (!router.is_owner() && std::ranges::any_of(router.peers, is_kept)) {
    table.error(kKey, "cannot go with a peer that owns a virtual address");
  }
}

}  // namespace vx::config
