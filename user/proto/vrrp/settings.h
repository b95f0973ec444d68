// The configuration of one virtual router. user/config validates it.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "proto/arbiter/settings.h"
#include "proto/auth/settings.h"
#include "proto/base/address.h"
#include "proto/base/address_options.h"
#include "proto/base/routing.h"
#include "proto/base/time.h"
#include "proto/cloud/settings.h"
#include "proto/health/settings.h"
#include "proto/ra/settings.h"
#include "proto/vrrp/advert.h"
#include "proto/vrrp/hook.h"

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
struct ExtraAddress {
  Prefix prefix;
  std::string interface;
  bool tracked = true;  // The router is in Fault while that interface is down.

  bool operator==(const ExtraAddress&) const = default;
};

/// When gratuitous ARP and unsolicited Neighbor Advertisements are sent, and how many.
struct Announcing {
  static constexpr Duration kUsualRefresh = 60s;

  struct Series {
    uint8_t repeat = 1;  // Copies in the first round, and in the round after `delay`.
    /// If set, one more round follows after this time, or none if it is 0. Otherwise five follow.
    std::optional<Duration> delay;

    bool operator==(const Series&) const = default;
  };

  Series takeover;
  Series rival;
  Duration refresh = kUsualRefresh;  // 0 for none.
  uint8_t refresh_repeat = 1;
  Duration arp_gap{};  // The least time between two frames on one interface.
  Duration nd_gap{};

  bool operator==(const Announcing&) const = default;
  Duration gap(Family family) const { return family == Family::ipv4 ? arp_gap : nd_gap; }
};

/// What the hooks are told when a reload removes their router.
enum class Removal : uint8_t { initialize, fault, removed };

struct Settings {
  std::string name;
  std::string interface;
  uint8_t vrid = 0;
  std::vector<Prefix> addresses;        // All of one family.
  std::optional<Family> stated_family;  // Needed only if there are no addresses.
  /// IPv6 adverts, both sent and accepted, list a link-local address first.
  bool link_local_first = true;
  std::optional<Address> source;  // If unset, one of the interface's addresses is used.
  bool track_link = true;         // The router is in Fault while its interface is down.
  uint8_t priority = 100;
  Version version = Version::v3;
  Authentication authentication;
  std::optional<auth::Settings> auth;
  Duration advert_interval = 1s;
  uint8_t missed_adverts = 3;  // Before a Backup takes over.
  bool preempt = true;
  Duration preempt_delay = 0s;
  Duration link_up_delay = 0s;
  bool accept = true;
  /// A Backup keeps the global IPv6 addresses on the router's interface, behind its closed gate.
  bool ipv6_on_backup = false;
  std::vector<Address> peers;
  uint8_t max_hops = 0;
  std::optional<Address> multicast_group;  // If unset, the group that IANA assigned is used.
  bool virtual_mac = true;
  bool adverts_from_interface_mac = false;
  Detect detect = Detect::sbfd;
  Duration bfd_interval = 10ms;
  uint8_t bfd_multiplier = 3;
  bool bfd_observe = false;              // BFD runs and reports, but moves nothing.
  std::vector<Address> reference_hosts;  // Sorted.
  Duration backup_advert_interval = 1s;
  std::vector<Candidate> p2p_peers;      // The peer table, if it is configured and not learnt.
  std::optional<ChecksumForm> checksum;  // If unset, the router follows its peers.
  bool strict = false;
  std::optional<arbiter::Settings> arbiter;
  std::optional<ra::Settings> ra;
  std::optional<cloud::Settings> cloud;

  // The addresses that are not advertised, and those of `addresses` that are put on another
  // interface.
  std::vector<ExtraAddress> extra_addresses;
  std::map<Address, bool> deprecated;  // The IPv6 addresses for which the file sets `deprecated`.
  std::map<std::pair<std::string, Address>, AddressOptions> address_options;  // By interface too.
  Announcing announcing;
  std::vector<Route> routes;
  std::vector<Rule> rules;
  std::vector<health::Tracked> checks;  // Includes the checks of its whole group.
  std::string group;
  std::vector<Hook> hooks;
  Removal on_removal = Removal::initialize;
  /// Hooks and cloud calls wait until a provisional takeover has been confirmed.
  bool hooks_wait = false;

  /// Set at run time and not by the configuration. It marks a drained Backup, which runs no BFD and
  /// sends no BACKUP ADVERTISEMENTs.
  bool is_drained_backup = false;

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
  /// A router accepts adverts that list addresses in the same way as its own do, even where
  /// RFC 9568 would discard them.
  AddressRules address_rules() const {
    return {.needs_one = !addresses.empty(),
            .needs_link_local = link_local_first && !addresses.empty()};
  }
  /// The host does not use a deprecated address as the source of its own connections. As in
  /// keepalived, a /128 is deprecated by default. So is a link-local address, because the host has
  /// its own.
  bool deprecates(const Prefix& prefix) const {
    if (prefix.address.family() != Family::ipv6) return false;
    const auto chosen = deprecated.find(prefix.address);
    if (chosen != deprecated.end()) return chosen->second;
    return prefix.length == address_bits(Family::ipv6) || prefix.address.is_link_local();
  }
  bool lists(const Address& address) const {
    return std::ranges::find(addresses, address, &Prefix::address) != addresses.end();
  }
  bool signs() const { return auth && auth->signs(); }
  bool is_owner() const { return priority == kOwnerPriority; }
  bool accepts() const { return accept || is_owner(); }
  bool preempts() const { return preempt || is_owner(); }
  bool preempts_at_once() const { return is_owner() || (preempt && preempt_delay == 0s); }
  /// How long the kernel keeps serving after an advert. The lease ends before any Backup's
  /// Active_Down_Timer fires.
  Duration lease() const { return missed_adverts * advert_interval; }
  bool is_strict_v2() const { return strict && version == Version::v2; }
  /// keepalived leaves the hop limit of unicast IPv6 adverts at Linux's default.
  bool tolerates_default_hop_limit() const {
    return family() == Family::ipv6 && !peers.empty() && !strict;
  }
  bool acts_on_bfd() const { return detect != Detect::none && !bfd_observe; }
  bool has_handover_check() const {
    return std::ranges::any_of(checks, &health::Tracked::hands_over);
  }
  /// With none of the keys that go beyond VRRP, a router sends nothing but VRRP.
  bool sends_peer_messages() const {
    return !strict && (detect != Detect::none || !reference_hosts.empty() || has_handover_check());
  }
  bool advertises_as_backup() const {
    return detect == Detect::p2p && p2p_peers.empty() && !is_drained_backup;
  }
};

}  // namespace vx::vrrp
