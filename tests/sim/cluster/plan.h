// What one seed's cluster is meant to be: its routers, and each host's configuration file.
#pragma once

#include <fmt/format.h>

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "proto/vrrp/settings.h"
#include "sim/common/dice.h"

namespace vx::sim {

constexpr size_t kLans = 2;
constexpr Duration kAdvertInterval = 200ms;
constexpr Duration kLease = 3 * kAdvertInterval;
constexpr Duration kBfdInterval = 40ms;
constexpr Duration kArbiterLease = 200ms;
constexpr Duration kCheckInterval = 100ms;
constexpr Duration kHookTimeout = 300ms;

/// A virtual address, and the LAN that it is on.
struct PlannedVip {
  size_t lan = 0;
  Address address;
};

struct PlannedRouter {
  std::string name;
  size_t lan = 0;
  Family family = Family::ipv4;
  int vrid = 0;
  vrrp::Detect detect = vrrp::Detect::none;
  bool is_grouped = false;
  bool preempts = true;
  bool prefers_low = false;  // It is at home on the host that the others like least.
  bool is_unicast = false;
  bool has_virtual_mac = true;
  bool has_check = false;
  bool has_route = false;
  bool has_hook = false;
  bool has_pre_active_hook = false;
  /// The first is the advertised one. The others are extra addresses.
  std::vector<PlannedVip> vips;
  /// The one global IPv6 address among them, if there is one. A Backup may keep it.
  std::optional<PlannedVip> global_ipv6;

  std::string route() const {
    return fmt::format("203.0.113.{}/32", vips.front().address.bytes().back());
  }
};

/// What differs between the hosts' files, and what a reload can change.
struct HostSettings {
  int priority = 0;
  bool uses_xdp = false;
  int dscp = 48;
  int signing_key = 0;    // 1 or 2. With 0 there is no [auth] table.
  bool is_plain = false;  // No detector and no reference host.
  bool lacks_arbiter = false;
  std::set<size_t> left_out;                    // Routers that the file lacks.
  std::map<size_t, vrrp::Detect> other_detect;  // Routers whose detector is not the planned one.

  /// This follows another setting, so that it too differs between hosts and changes in reloads.
  bool keeps_ipv6() const { return !uses_xdp; }
  int priority_of(const PlannedRouter& router) const {
    return router.prefers_low ? 250 - priority : priority;
  }
};

struct Plan {
  size_t hosts = 0;
  std::vector<PlannedRouter> routers;
  bool group_has_hook = false;
  bool has_references = false;
  bool check_hands_over = false;
  bool hooks_wait = false;
  /// The arbiter is on both LANs, as the host after the last. IPv4 reaches it only on the first.
  std::optional<Family> arbiter;

  /// A FIFO, a static address and route, a start-up delay, and keepalived's way to announce.
  bool has_keepalived_keys() const { return hooks_wait && has_references; }
  static constexpr const char* kStaticAddress = "203.0.113.200";
  static constexpr const char* kStaticRoute = "203.0.113.201/32";

  static Plan draw(Dice& dice, bool has_arbiter);
  static std::string auth_table(int signing_key);
  std::string configuration(const HostSettings& host) const;
  /// The check applies to a whole group if any member has it.
  bool is_checked(const PlannedRouter& router) const;
};

}  // namespace vx::sim
