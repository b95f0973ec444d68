#include "config/toml/detector_keys.h"

#include "config/toml/hosts.h"
#include "proto/vrrp/peer_table.h"

namespace vx::config {
namespace {

using vrrp::Detect;

std::optional<vrrp::Candidate> read_p2p_peer(TableReader& entry) {
  entry.require("address", R"("192.0.2.2")");
  entry.require("priority", "100");
  const auto address = entry.address("address");
  const auto priority = entry.byte("priority", 1, 255);
  entry.reject_unknown_keys({});
  if (!address || !priority) return std::nullopt;
  return vrrp::Candidate{*address, *priority};
}

void read_p2p_peers(TableReader& table, vrrp::Settings& router) {
  std::vector<Prefix> hosts;
  for (TableReader& entry :
       table.tables("p2p_peers", R"([{address = "192.0.2.2", priority = 100}])")) {
    if (const auto peer = read_p2p_peer(entry)) {
      router.p2p_peers.push_back(*peer);
      hosts.push_back({peer->address, address_bits(peer->address.family())});
    }
  }
  if (hosts.size() > vrrp::PeerTable::kCapacity) {
    table.error("p2p_peers", fmt::format("has {} entries; the limit is {}", hosts.size(),
                                         vrrp::PeerTable::kCapacity));
    return;
  }
  if (!router.has_family()) return;
  check_hosts(table, "p2p_peers", hosts, router.family());
  for (const Prefix& host : hosts) {
    const std::string shown = to_string(host.address);
    if (!router.peers.empty() && std::ranges::count(router.peers, host.address) == 0) {
      table.error("p2p_peers", fmt::format("has {}, which is not in peers; add it there", shown));
    } else if (router.peers.empty() && !router.source && host.address.family() == Family::ipv6 &&
               !host.address.is_link_local()) {
      table.error(
          "p2p_peers",
          fmt::format("has {}; give the link-local address that it advertises from", shown));
    }
  }
}

void read_p2p(TableReader& table, vrrp::Settings& router) {
  router.backup_advert_interval =
      read_advert_interval(table, "backup_advert_interval", router.version);
  read_p2p_peers(table, router);
  if (router.detect == Detect::p2p) {
    if (!router.p2p_peers.empty() && table.has("backup_advert_interval")) {
      table.warning("backup_advert_interval",
                    "is ignored: with p2p_peers a Backup does not advertise");
    }
    return;
  }
  for (const char* key : {"backup_advert_interval", "p2p_peers"}) {
    if (table.has(key)) table.warning(key, R"(is ignored unless detect is "p2p")");
  }
  router.p2p_peers.clear();
}

void read_reference_hosts(TableReader& table, vrrp::Settings& router) {
  constexpr const char* kKey = "reference_hosts";
  constexpr size_t kMostReferenceHosts = 8;
  for (const Prefix& host : table.prefixes(kKey, kMostReferenceHosts)) {
    const Address& address = host.address;
    const auto is_it = [&](const vrrp::ExtraAddress& extra) {
      return extra.prefix.address == address;
    };
    const char* problem = nullptr;
    if (!address.is_unicast() || host.length != address_bits(address.family())) {
      problem = "which is not a host's address";
    } else if (router.lists(address) || std::ranges::any_of(router.extra_addresses, is_it)) {
      problem = "which is a virtual address; name a bystander, such as a switch or a gateway";
    } else if (std::ranges::count(router.peers, address) != 0) {
      problem = "which is in peers; name a bystander, such as a switch or a gateway";
    } else if (std::ranges::count(router.reference_hosts, address) != 0) {
      problem = "twice; remove one";
    }
    if (problem) table.error(kKey, fmt::format("has {} {}", to_string(address), problem));
    router.reference_hosts.push_back(address);
  }
  std::ranges::sort(router.reference_hosts);
  if (router.strict && !router.reference_hosts.empty())
    table.error(kKey, "departs from the specifications, so it cannot be used with strict = true");
}

}  // namespace

Duration read_advert_interval(TableReader& table, std::string_view key, vrrp::Version version) {
  const bool v2 = version == vrrp::Version::v2;
  const Duration interval =
      table.duration(key, Centiseconds{1}, vrrp::longest_interval(version)).value_or(1s);
  if (interval % vrrp::interval_unit(version) != 0s) {
    table.error(key,
                fmt::format("must be a multiple of {} unit; for faster failover set bfd_interval",
                            v2 ? "1s, VRRPv2's" : "10ms, VRRP's"));
  }
  return interval;
}

void read_bfd_timing(TableReader& table, Duration& interval, uint8_t& multiplier) {
  interval = std::chrono::round<std::chrono::microseconds>(  // BFD's unit.
      table.duration("bfd_interval", 100us, 60s).value_or(interval));
  multiplier = table.byte("bfd_multiplier", 1, 255).value_or(multiplier);
}

void read_detector(TableReader& table, vrrp::Settings& router) {
  const auto& names = vrrp::kDetectNames;
  router.detect =
      static_cast<Detect>(table.choice("detect", {names.begin(), names.end()}).value_or(0));
  read_bfd_timing(table, router.bfd_interval, router.bfd_multiplier);
  read_p2p(table, router);
  read_reference_hosts(table, router);
  router.bfd_observe = table.boolean("bfd_observe").value_or(false);
  router.hooks_wait = table.choice("provisional_hooks", {"run", "wait"}) == 1U;
  if (router.detect == Detect::none) {
    if (std::exchange(router.bfd_observe, false))
      table.warning("bfd_observe", R"(is ignored, because detect is "none")");
    return;
  }

  if (router.detect == Detect::p2mp && !router.peers.empty()) {
    table.error("detect",
                R"("p2mp" needs multicast, so it cannot be used with peers; use "sbfd" or "p2p")");
  }
  if (router.bfd_multiplier == 1)
    table.warning("bfd_multiplier", "is 1, so a single lost packet moves the address");
  if (router.bfd_interval * router.bfd_multiplier > router.lease()) {
    table.warning("bfd_interval", "gains nothing: VRRP's own timers will notice a failure first");
  }
}

}  // namespace vx::config
