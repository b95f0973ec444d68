// The configuration of one virtual router. user/config validates it.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "base/address.h"
#include "base/routing.h"
#include "base/time.h"
#include "cloud/settings.h"
#include "health/settings.h"
#include "ra/settings.h"
#include "vrrp/advert.h"
#include "vrrp/hook.h"

namespace vx::vrrp {

using vx::to_string;

enum class Detect : uint8_t { sbfd, p2p, p2mp, none };

constexpr std::array<std::string_view, 4> kDetectNames{"sbfd", "p2p", "p2mp", "none"};
constexpr std::string_view to_string(Detect detect) {
  return kDetectNames.at(static_cast<size_t>(detect));
}

/// A router as its advert, or the configuration, shows it.
struct Candidate {
  Address address;
  uint8_t priority = 0;
  Duration interval{};

  bool operator==(const Candidate&) const = default;
};

/// The higher priority wins, and then the higher address.
inline bool outranks(const Candidate& a, const Candidate& b) {
  return std::tie(a.priority, a.address) > std::tie(b.priority, b.address);
}

/// An address that moves with a router, and the interface that it is put on.
struct Placed {
  Prefix prefix;
  std::string interface;
  bool tracked = true;  // The router is in Fault while that interface is down.

  bool operator==(const Placed&) const = default;
};

struct Settings {
  std::string name;
  std::string interface;
  uint8_t vrid = 0;
  std::vector<Prefix> addresses;        // Of one family.
  std::optional<Family> stated_family;  // Needed only if there are no addresses.
  bool link_local_first = true;         // In IPv6 adverts, both sent and accepted.
  std::optional<Address> source;        // Nothing: one of the interface's addresses.
  bool track_link = true;               // The router is in Fault while its interface is down.
  uint8_t priority = 100;
  Version version = Version::v3;
  Authentication authentication;
  Duration advert_interval = 1s;
  bool preempt = true;
  Duration preempt_delay = 0s;
  Duration link_up_delay = 0s;
  bool accept = true;
  std::vector<Address> peers;
  uint8_t max_hops = 0;
  std::optional<Address> multicast_group;  // Nothing: the one that IANA assigned.
  bool virtual_mac = true;
  bool adverts_from_interface_mac = false;
  Detect detect = Detect::sbfd;
  Duration bfd_interval = 10ms;
  uint8_t bfd_multiplier = 3;
  Duration backup_advert_interval = 1s;
  std::vector<Candidate> p2p_peers;      // The peer table, if it is configured and not learnt.
  std::optional<ChecksumForm> checksum;  // Nothing: follow the peers.
  bool strict = false;
  std::optional<ra::Settings> ra;
  std::optional<cloud::Settings> cloud;

  // Those that are not advertised, and those of `addresses` that are put on another interface.
  std::vector<Placed> extra_addresses;
  std::map<Address, bool> deprecated;  // The IPv6 addresses for which the file chooses.
  std::vector<Route> routes;
  std::vector<Rule> rules;
  std::vector<health::Tracked> checks;  // Its whole group's.
  std::string group;
  std::vector<Hook> hooks;

  bool stands_aside = false;  // Not configured. A drained Backup runs no BFD, and offers nothing.

  bool operator==(const Settings&) const = default;

  /// False only while a faulty file is being read.
  bool has_family() const { return !addresses.empty() || stated_family; }
  Family family() const {
    return addresses.empty() ? stated_family.value_or(Family::ipv4)
                             : addresses.front().address.family();
  }
  Address advert_group() const { return multicast_group.value_or(vrrp::multicast_group(family())); }
  /// If so, each advert tells the switches where the virtual MAC is.
  bool advertises_from_virtual_mac() const {
    return virtual_mac && peers.empty() && !adverts_from_interface_mac;
  }
  /// A router takes adverts of the shape that it sends, even where RFC 9568 would not.
  AddressRules address_rules() const {
    return {.needs_one = !addresses.empty(),
            .needs_link_local = link_local_first && !addresses.empty()};
  }
  /// The host's own connections do not start from a deprecated address. As in keepalived, a /128
  /// is deprecated. So is a link-local address, since the host has one of its own.
  bool deprecates(const Prefix& prefix) const {
    if (prefix.address.family() != Family::ipv6) return false;
    const auto chosen = deprecated.find(prefix.address);
    if (chosen != deprecated.end()) return chosen->second;
    return prefix.length == address_bits(Family::ipv6) || prefix.address.is_link_local();
  }
  bool lists(const Address& address) const {
    return std::ranges::find(addresses, address, &Prefix::address) != addresses.end();
  }
  bool is_owner() const { return priority == kOwnerPriority; }
  bool accepts() const { return accept || is_owner(); }
  bool preempts() const { return preempt || is_owner(); }
  bool preempts_at_once() const { return is_owner() || (preempt && preempt_delay == 0s); }
  /// How long the kernel serves after an advert: it ends before any Backup's Active_Down_Timer.
  Duration lease() const { return 3 * advert_interval; }
  bool is_strict_v2() const { return strict && version == Version::v2; }
  /// keepalived leaves the hop limit of unicast IPv6 adverts at Linux's default.
  bool tolerates_default_hop_limit() const {
    return family() == Family::ipv6 && !peers.empty() && !strict;
  }
  bool advertises_as_backup() const {
    return detect == Detect::p2p && p2p_peers.empty() && !stands_aside;
  }
};

}  // namespace vx::vrrp
