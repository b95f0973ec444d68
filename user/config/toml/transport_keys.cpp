#include "config/toml/transport_keys.h"

#include <fmt/format.h>

#include "config/toml/hosts.h"
#include "proto/base/text.h"

namespace vx::config {
namespace {

constexpr size_t kMostPeers = 32;

void read_peers(TableReader& table, vrrp::Settings& router) {
  const std::vector<Prefix> peers = table.prefixes("peers", kMostPeers);
  router.max_hops = table.byte("max_hops", 0, 254).value_or(0);
  if (router.max_hops != 0 && !table.has("peers"))
    table.error("max_hops", "needs peers, because multicast adverts do not cross routers");
  if (peers.empty()) router.max_hops = 0;
  if (peers.empty() || !router.has_family()) return;

  check_hosts(table, "peers", peers, router.family());
  for (const Prefix& peer : peers) {
    router.peers.push_back(peer.address);
    if (peer.length != address_bits(peer.address.family())) {
      table.error("peers",
                  fmt::format("has {}; write a peer without a prefix length", to_string(peer)));
    } else if (!router.is_owner() && router.lists(peer.address)) {
      table.warning("peers",
                    fmt::format("has {}, a virtual address; that is right only if the peer owns it",
                                to_string(peer.address)));
    } else if (peer.address.is_link_local() != peers.front().address.is_link_local()) {
      table.error("peers", "mixes link-local and global addresses; use one kind");
    }
  }
}

// Networks that need unicast seldom let a MAC move between hosts. So with peers, a virtual MAC
// needs "always" and not just `true`.
void read_virtual_mac(TableReader& table, vrrp::Settings& router) {
  const toml::node* value = table.node("virtual_mac", "boolean");
  table.node("virtual_mac", "string");
  const bool always = value && trim(value->value_or(std::string_view{})) == "always";
  const auto wanted = value ? value->value_exact<bool>() : std::nullopt;
  if (value && !always && !wanted)
    table.error("virtual_mac", R"(must be true or false, without quotes, or "always")");
  router.virtual_mac = always || (router.peers.empty() && wanted.value_or(true));
  if (!router.peers.empty() && wanted.value_or(false)) {
    table.warning("virtual_mac",
                  R"(is ignored: with peers there is no virtual MAC, unless it is "always")");
  }
  router.adverts_from_interface_mac = table.choice("advert_mac", {"virtual", "interface"}) == 1U;
}

void read_source(TableReader& table, vrrp::Settings& router) {
  router.source = table.address("source");
  if (!router.source || !router.has_family()) return;
  const Address& source = *router.source;
  check_hosts(table, "source", {{source, address_bits(source.family())}}, router.family());
  if (router.lists(source) && !router.is_owner())
    table.error("source", "is a virtual address, which a Backup lacks; name one of the host's own");
}

void read_multicast_group(TableReader& table, vrrp::Settings& router) {
  router.multicast_group = table.address("multicast_group");
  if (!router.multicast_group || !router.has_family()) return;
  const Address& group = *router.multicast_group;
  const uint8_t first = group.bytes().front();
  if (group.family() != router.family() ||
      (group.family() == Family::ipv4 ? first >> 4 != 0xe : first != 0xff)) {
    table.error("multicast_group", fmt::format("must be an {} multicast address, such as {}",
                                               to_string(router.family()),
                                               to_string(vrrp::multicast_group(router.family()))));
  } else if (!router.peers.empty()) {
    table.warning("multicast_group", "is ignored: with peers, adverts are unicast");
    router.multicast_group.reset();
  }
}

}  // namespace

void read_transport(TableReader& table, vrrp::Settings& router) {
  read_peers(table, router);
  read_virtual_mac(table, router);
  read_source(table, router);
  read_multicast_group(table, router);
}

}  // namespace vx::config
