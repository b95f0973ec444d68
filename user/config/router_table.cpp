#include "config/router_table.h"

#include <net/if.h>

#include "config/config.h"
#include "config/detector_keys.h"
#include "config/hosts.h"
#include "config/ra_table.h"
#include "wire/frames.h"

namespace vx::config {
namespace {

using vrrp::Settings;

constexpr size_t kLongestName = 64;
constexpr size_t kMostPeers = 32;
constexpr Duration kLongestPreemptDelay = 24h;
constexpr Duration kLongestLinkUpDelay = 1h;
constexpr uint8_t kLinkLocalPrefixLength = 64;

bool has_control_character(std::string_view text) {
  return std::ranges::any_of(text, [](unsigned char c) { return c < ' ' || c == 0x7f; });
}

void read_identity(TableReader& table, Settings& router) {
  table.require("interface", R"("eth0")");
  table.require("vrid", "51");
  router.vrid = table.byte("vrid", 1, 255).value_or(0);
  if (const auto interface = table.text("interface")) {
    router.interface = *interface;
    if (interface->empty() || interface->size() >= IFNAMSIZ || has_control_character(*interface) ||
        interface->find_first_of("/: ") != std::string::npos) {
      table.error("interface", fmt::format("{} cannot be an interface's name, which has 1 to 15 "
                                           "characters and no space, slash or colon",
                                           quote(*interface)));
    }
  }
  if (const auto name = table.text("name")) {
    router.name = *name;
    if (name->empty() || name->size() > kLongestName || has_control_character(*name)) {
      table.error("name",
                  fmt::format("must have 1 to {} bytes and no control character", kLongestName));
    }
  }
}

// RFC 9568 section 5.2.9.
void put_link_local_first(Settings& router) {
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

void read_addresses(TableReader& table, Settings& router) {
  table.require("addresses", R"(["192.0.2.100/24"])");
  router.addresses = table.prefixes("addresses", kMostAddresses);
  if (const toml::node* list = table.node("addresses");
      list && list->is_array() && list->as_array()->empty()) {
    table.error("addresses", R"(is empty; list at least one, such as ["192.0.2.100/24"])");
  }
  if (router.addresses.empty()) return;
  check_hosts(table, "addresses", router.addresses, router.family());
  for (const Prefix& prefix : router.addresses) {
    if (prefix.network() == prefix.address) {
      table.warning("addresses",
                    fmt::format("has {}, the subnet's own address; did you mean a host in it?",
                                to_string(prefix)));
    }
  }
  if (router.family() == Family::ipv6) put_link_local_first(router);
  if (router.addresses.size() > vrrp::kMaxAddresses) {
    table.error("addresses",
                fmt::format("has {} entries and an advert holds {}; spread them over more routers",
                            router.addresses.size(), vrrp::kMaxAddresses));
  }
}

void read_peers(TableReader& table, Settings& router) {
  const std::vector<Prefix> peers = table.prefixes("peers", kMostPeers);
  const auto virtual_mac = table.boolean("virtual_mac");
  router.virtual_mac = peers.empty() && virtual_mac.value_or(true);
  router.max_hops = table.byte("max_hops", 0, 254).value_or(0);
  if (router.max_hops != 0 && !table.has("peers"))
    table.error("max_hops", "needs peers, because multicast adverts do not cross routers");
  if (peers.empty()) router.max_hops = 0;
  if (peers.empty() || router.addresses.empty()) return;

  if (virtual_mac.value_or(false))
    table.warning("virtual_mac", "is ignored: with peers there is no virtual MAC");
  check_hosts(table, "peers", peers, router.family());
  for (const Prefix& peer : peers) {
    router.peers.push_back(peer.address);
    if (peer.length != address_bits(peer.address.family())) {
      table.error("peers",
                  fmt::format("has {}; write a peer without a prefix length", to_string(peer)));
    } else if (!router.is_owner() &&
               std::ranges::count(router.addresses, peer.address, &Prefix::address) != 0) {
      table.warning("peers",
                    fmt::format("has {}, a virtual address; that is right only if the peer owns it",
                                to_string(peer.address)));
    } else if (peer.address.is_link_local() != peers.front().address.is_link_local()) {
      table.error("peers", "mixes link-local and global addresses; use one kind");
    }
  }
}

void read_password(TableReader& table, Settings& router) {
  const auto password = table.text("password");
  if (!password) return;
  router.authentication = vrrp::Authentication::simple_text(*password);
  if (router.version != vrrp::Version::v2) {
    table.error("password", "exists only in VRRPv2; add version = 2, or remove it");
  } else if (password->empty() || password->find('\0') != std::string::npos) {
    table.error("password", "must be 1 to 8 bytes of text; for none, remove the key");
  } else if (password->size() > vrrp::Authentication::kSize) {
    table.warning("password",
                  "is longer than 8 bytes; as in keepalived, only the first 8 are used");
  }
}

void read_version(TableReader& table, Settings& router) {
  router.version = static_cast<vrrp::Version>(table.byte("version", 2, 3).value_or(3));
  read_password(table, router);
  const size_t checksum =
      table.choice("checksum", {"auto", "rfc9568", "pseudo-header"}).value_or(0);
  if (router.version == vrrp::Version::v3) {
    if (checksum != 0)
      router.checksum =
          checksum == 1 ? vrrp::ChecksumForm::rfc9568 : vrrp::ChecksumForm::pseudo_header;
    return;
  }
  if (checksum != 0) table.warning("checksum", "is ignored: VRRPv2 has only one form");
  if (!router.addresses.empty() && router.family() == Family::ipv6) {
    table.error("version", "2 is for IPv4 only; write 3 for this IPv6 router");
  }
}

void read_election(TableReader& table, Settings& router) {
  router.priority = table.byte("priority", 1, 255).value_or(router.priority);
  router.advert_interval = read_advert_interval(table, "advert_interval", router.version);
  router.preempt = table.boolean("preempt").value_or(router.preempt);
  router.preempt_delay =
      table.duration("preempt_delay", 0s, kLongestPreemptDelay).value_or(router.preempt_delay);
  router.link_up_delay =
      table.duration("link_up_delay", 0s, kLongestLinkUpDelay).value_or(router.link_up_delay);
  router.accept = table.boolean("accept").value_or(router.accept);
  router.strict = table.boolean("strict").value_or(router.strict);

  if (router.is_owner()) {
    if (!router.preempt) table.warning("preempt", "is ignored: priority 255 always preempts");
    if (router.preempt_delay > 0s)
      table.warning("preempt_delay", "is ignored: priority 255 preempts at once");
    if (router.link_up_delay > 0s)
      table.warning("link_up_delay", "is ignored: priority 255 is Active at once");
    if (!router.accept) table.warning("accept", "is ignored: priority 255 always accepts");
  } else if (!router.preempt && router.preempt_delay > 0s) {
    table.warning("preempt_delay", "is ignored, because preempt is false");
  }
}

}  // namespace

Settings read_router(TableReader& table) {
  Settings router;
  read_identity(table, router);
  read_addresses(table, router);
  read_peers(table, router);
  read_version(table, router);
  read_election(table, router);
  read_detector(table, router);
  read_ra(table, router);
  table.unsupported("checks", "health checks");
  table.unsupported("group", "groups");
  table.unsupported("on_change", "hooks");
  table.unsupported("cloud", "cloud providers");
  table.reject_unknown_keys(
      {{{"attach", "sbfd_allow", "metrics"}, "move it above the first [[router]]"},
       // keepalived's names.
       {{"virtual_router_id"}, "write vrid"},
       {{"virtual_ipaddress"}, "write addresses"},
       {{"unicast_peer"}, "write peers"},
       {{"use_vmac"}, "write virtual_mac"},
       {{"advert_int"}, "write advert_interval"},
       {{"auth_pass", "authentication"}, "write password"},
       {{"vrrp_startup_delay"}, "write link_up_delay"},
       {{"nopreempt"}, "write preempt = false"}});

  if (router.name.empty() && !router.addresses.empty()) {
    router.name = fmt::format("{}-{}{}", router.interface, router.vrid,
                              router.family() == Family::ipv6 ? "-v6" : "");
  }
  return router;
}

}  // namespace vx::config
