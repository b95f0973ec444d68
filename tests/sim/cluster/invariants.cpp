#include "sim/cluster/invariants.h"

#include <fmt/format.h>

#include <algorithm>

#include "sim/cluster/failure.h"

namespace vx::sim {
namespace {

// An Active that is leaving serves on for this long if it hears no successor.
constexpr Duration kHandover = kAdvertInterval + 100ms;
// The daemon wakes a little late, and so does a BFD verdict.
constexpr Duration kMargin = 50ms;

uint64_t transitions_in(const Cluster& cluster) {
  uint64_t count = 0;
  for (const ClusterHost& host : cluster.hosts) count += host.transitions;
  return count;
}

/// Its daemon runs, and nothing holds that up or fails it.
bool is_well(const ClusterHost& host) {
  return !host.absent_since() && host.faults.failing_percent == 0 && host.faults.slow_percent == 0;
}

// An address that the kernel would not remove stays until its lifetime ends, even after our
// programs have gone.
bool may_have_stray_address(const ClusterHost& host, TimePoint now) {
  constexpr Duration kAddressLifetime = 5s;
  return host.has_booted() && host.kernel().refused_a_removal_at > now - kAddressLifetime;
}

// Only our egress program fences the stack. If the kernel has refused to attach it, a daemon that
// then stalls leaves the address answered for until its lifetime ends.
bool has_no_fence(const ClusterHost& host, size_t lan) {
  const SimLink* link = host.kernel().find(lan_interface(lan));
  constexpr auto kEgress = static_cast<size_t>(Direction::egress);
  return host.kernel().has_failed_a_call && link && link->tcx.at(kEgress).empty() &&
         link->filters.at(kEgress).empty();
}

}  // namespace

Invariants::Invariants(Cluster& cluster)
    : cluster_(cluster),
      is_arbitrated_(cluster.arbiter != nullptr),
      tenures_(cluster.plan.routers.size()),
      is_drained_(cluster.plan.hosts),
      two_owners_(cluster.plan.routers.size()),
      serves_unfit_(cluster.plan.hosts, two_owners_),
      answered_(cluster.plan.hosts, std::vector<bool>(two_owners_.size())),
      split_group_(cluster.plan.hosts),
      check_passed_(cluster.plan.hosts),
      has_always_kept_(cluster.plan.hosts, true) {}

void Invariants::expect_no_change() {
  servers_.emplace();
  for (size_t router = 0; router < cluster_.plan.routers.size(); router++)
    servers_->push_back(cluster_.owners(router).at(0));
  transitions_ = transitions_in(cluster_);
}

void Invariants::expect_nothing() {
  servers_.reset();
  expects_no_gap_ = false;
}

// While nothing has changed, only a limit on time can be broken, and those are looked at every 5
// ms.
void Invariants::check() {
  const TimePoint now = cluster_.world.now();
  const bool has_changed = cluster_.refresh();
  if (has_changed) check_expectations();
  for (size_t router = 0; has_changed && is_arbitrated_ && router < tenures_.size(); router++)
    check_sole_owner(router, now);
  if (!has_changed && now < checked_at_ + 5ms) return;
  checked_at_ = now;
  if (servers_ && transitions_in(cluster_) != transitions_)
    fail_run(cluster_.world, "a router changed state for no reason");
  for (size_t router = 0; router < two_owners_.size(); router++) check_one_owner(router, now);
  for (const ClusterHost& host : cluster_.hosts) {
    check_host(host, now);
    check_kept_addresses(host);
  }
}

void Invariants::check_expectations() {
  for (size_t router = 0; router < two_owners_.size(); router++) {
    const std::vector<size_t>& owners = cluster_.owners(router);
    if (expects_no_gap_ && owners.empty())
      fail_run(cluster_.world,
               fmt::format("nobody answered for r{} in a planned handover", router));
    if (!servers_) continue;
    const size_t server = (*servers_)[router];
    if (owners.size() != 1 || cluster_.server(router) != server) {
      cluster_.world.tell(fmt::format("the hosts that answer are [{}]", fmt::join(owners, ", ")));
      fail(server, router, "stopped being the one to serve the client");
    }
  }
}

// This holds at every instant, and whether or not a client can reach the hosts.
void Invariants::check_sole_owner(size_t router, TimePoint now) {
  std::optional<size_t> owner;
  for (const ClusterHost& host : cluster_.hosts) {
    if (!cluster_.owns(host.number, router) || may_have_stray_address(host, now)) continue;
    if (owner) fail(host.number, router, fmt::format("is a second owner beside host {}", *owner));
    owner = host.number;
  }
  if (owner) check_epoch(cluster_.hosts[*owner], router, now);
}

// If a host has forgotten the epochs, only the clocks keep them growing.
void Invariants::check_epoch(const ClusterHost& host, size_t router, TimePoint now) {
  const uint64_t epoch = host.epoch_of(cluster_.plan.routers[router]);
  Tenure& last = tenures_[router];
  if (epoch == 0 || (last.host == host.number && last.epoch == epoch)) return;
  const auto has_restarted = [&](const ClusterHost& any) {
    return any.daemon_started_at > last.began_at - 1s;
  };
  const auto had_wrong_clock = [](const ClusterHost& any) { return !any.clock_errors.empty(); };
  const bool is_excused = std::ranges::any_of(cluster_.hosts, had_wrong_clock) &&
                          (std::ranges::any_of(cluster_.hosts, has_restarted) ||
                           cluster_.arbiter->started_at > last.began_at - 1s);
  if (epoch <= last.epoch && !is_excused)
    fail(host.number, router, fmt::format("serves with epoch {}, after {}", epoch, last.epoch));
  last = {host.number, epoch, now};
}

// A host whose daemon has stalled serves until its lease ends. Others settle it with one advert.
void Invariants::check_one_owner(size_t router, TimePoint now) {
  const std::vector<size_t>& owners = cluster_.owners(router);
  const bool is_shared = owners.size() > 1 && cluster_.is_network_sound() &&
                         std::ranges::none_of(owners, [&](size_t host) {
                           const ProcessFaults& faults = cluster_.hosts[host].faults;
                           return faults.failing_percent != 0 || faults.slow_percent != 0 ||
                                  may_have_stray_address(cluster_.hosts[host], now);
                         });
  if (two_owners_[router].has_lasted(is_shared, 2 * kLease + kMargin, now))
    fail(owners.back(), router, "went on answering beside another host that it could hear");
}

void Invariants::check_host(const ClusterHost& host, TimePoint now) {
  const Deadline absent_since = host.absent_since();
  const bool is_excused = may_have_stray_address(host, now);
  for (size_t router = 0; router < two_owners_.size(); router++) {
    const PlannedRouter& planned = cluster_.plan.routers[router];
    const bool answers = cluster_.answers(host.number, router);
    const bool begins = answers && !answered_[host.number][router];
    answered_[host.number][router] = answers;
    if (is_excused) continue;

    if (answers && absent_since && now > *absent_since + kLease + kMargin &&
        !has_no_fence(host, planned.lan))
      fail(host.number, router, "was not fenced when its lease ended");
    if (begins && is_drained_[host.number]) fail(host.number, router, "took over while drained");
    if (begins && planned.has_pre_active_hook && !host.hooks_are_slow &&
        now > host.slow_hooks_end_at && !host.prepared.contains(planned.name))
      fail(host.number, router, "took over without its hook before Active");

    // Two failed runs, and then the handover. A new daemon starts the count again.
    const bool is_unfit = answers && !host.check_passes && planned.has_check && is_well(host) &&
                          !cluster_.plan.check_hands_over;
    if (serves_unfit_[host.number][router].has_lasted(
            is_unfit, 3 * kCheckInterval + kHandover + 2 * kMargin, now))
      fail(host.number, router, "served on with a failed check");
  }
  check_group(host, is_well(host) && !is_excused, now);
}

// The gate is all that stands before a kept address, so this holds at every instant. A reload that
// turns the key off leaves the address there for a moment, as any change of role does without it.
void Invariants::check_kept_addresses(const ClusterHost& host) {
  if (!host.settings.keeps_ipv6()) has_always_kept_[host.number] = false;
  if (!has_always_kept_[host.number] || !host.has_booted() || host.kernel().has_failed_a_call)
    return;
  for (size_t router = 0; router < two_owners_.size(); router++) {
    const auto& kept = cluster_.plan.routers[router].global_ipv6;
    if (kept && !cluster_.answers(host.number, router) &&
        (host.kernel().accepts(kept->lan, kept->address, own_mac(kept->lan, host.number)) ||
         host.kernel().answers_for(kept->lan, kept->address)))
      fail(host.number, router, "served a kept address though its gate is closed");
  }
}

// A member that has lost to another host takes the rest of its group with it.
void Invariants::check_group(const ClusterHost& host, bool is_well, TimePoint now) {
  const auto has_whole_group = [](const ClusterHost& any) { return any.group_is_whole; };
  // A check that fails and recovers sends a member through Fault, which starts its timers again.
  const bool has_recovered = host.check_passes && !check_passed_[host.number];
  check_passed_[host.number] = host.check_passes;
  // A member that a reload has added can have no lease until the arbiter has named its peers.
  const auto awaits_arbiter = [&](size_t router) {
    const auto quorum = host.quorum_of(cluster_.plan.routers[router]);
    return quorum && quorum->member_count == 0;
  };
  const bool is_split = cluster_.plan.routers[0].is_grouped && is_well && !has_recovered &&
                        cluster_.is_network_sound() &&
                        std::ranges::all_of(cluster_.hosts, has_whole_group) &&
                        cluster_.answers(host.number, 0) != cluster_.answers(host.number, 1) &&
                        !awaits_arbiter(0) && !awaits_arbiter(1);
  if (split_group_[host.number].has_lasted(is_split, 3 * kLease, now))
    fail(host.number, 0, "served only a part of its group");
}

void Invariants::fail(size_t host, size_t router, std::string_view what) const {
  fail_run(cluster_.world, fmt::format("r{} on host {} {}", router, host, what));
}

}  // namespace vx::sim
