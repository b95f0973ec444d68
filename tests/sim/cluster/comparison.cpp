#include "sim/cluster/comparison.h"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>
#include <functional>
#include <list>
#include <vector>

#include "sim/cluster/client.h"
#include "sim/cluster/failure.h"

namespace vx::sim {
namespace {

constexpr int kSamples = 50;
constexpr Duration kSampleGap = 23ms;  // Out of step with every timer.
// Two Actives that take a MAC from each other leave moments in which neither serves.
constexpr int kTolerance = 3;
constexpr uint32_t kOtherTimings = 24;
constexpr uint32_t kUnevenTimings = 6;
constexpr Duration kWakeUpStep = 300us;  // Less than one step of priority adds to the skew.

/// For each router, in how many of the samples the client was served.
using Service = std::vector<int>;

class Run : Immovable {
 public:
  Run(uint32_t seed, bool is_plain, uint32_t timing = 0)
      : cluster_(seed),
        world_(cluster_.world),
        dice_(~seed),
        clock_dice_(seed * kOtherTimings + timing),
        client_(cluster_),
        passes_adverts_(timing % 2 == 1) {
    for (uint32_t i = 0; i < timing; i++) world_.chance(50);
    for (ClusterHost& host : cluster_.hosts) {
      // Real Backups of equal priority do not time out at the same instant, and the first one wins.
      if (timing != 0 && timing % kUnevenTimings == 0)
        world_.wake_up_delays[host.number] = static_cast<int>(host.number) * kWakeUpStep;
      host.settings = {
          .priority = static_cast<int>(10 * dice_.between(2, 20) + static_cast<int>(host.number)),
          .is_plain = is_plain};
      host.say(fmt::format("has priority {}", host.settings.priority));
      if (host.number == 0)
        world_.tell("and this file:\n" + cluster_.plan.configuration(host.settings));
      host.boot();
      // So the first host gets all that is not preempted, in both runs.
      if (host.number == 0) world_.pass(kLease + 2 * kAdvertInterval);
    }
    world_.pass(3 * kLease);
    is_client_busy_ = dice_.chance(70);
    if (is_client_busy_) client_.start();
    wait_up_to(kAdvertInterval);
  }

  Service under_lasting_faults() {
    const int64_t faults = dice_.between(1, 3);
    for (int64_t count = 0; count < faults; count++) {
      do_harm();
      wait_up_to(clock_dice_.chance(50) ? 2 * kLease : kAdvertInterval / 2);
    }
    if (!is_client_busy_) client_.start();
    // Some timers, such as that of an offer, take ten seconds to come round.
    world_.pass(dice_.chance(5) ? dice_.between(4s, 14s) : 3500ms);
    if (faults > 1) let_the_client_ask_again();
    return sample();
  }

  Service after_brief_faults() {
    for (int64_t count = dice_.between(0, 4); count > 0; count--) {
      if (dice_.chance(60)) end_faults();
      do_harm();
      wait_up_to(clock_dice_.chance(30) ? 2 * kLease : kAdvertInterval);
    }
    end_faults();
    world_.pass(4 * kLease);
    let_the_client_ask_again();
    const Service service = sample();
    cluster_.refresh();
    for (size_t router = 0; router < service.size(); router++) {
      if (cluster_.owners(router).size() > 1)
        fail_run(world_, fmt::format("r{} still has two owners", router));
    }
    return service;
  }

  /// In how many samples the client must be served, if plain VRRP serves it in all.
  ///
  /// Under steady loss it is chance which of two Actives was heard last. That decides the service
  /// if one of them cannot serve, or if clients follow announcements and not the virtual MAC.
  /// Otherwise it can still cost an advert interval when two adverts cross.
  int least_service(size_t router) const {
    const auto& lans = cluster_.lans;
    if (std::ranges::all_of(lans, [](const auto& lan) { return lan->loss_percent == 0; }))
      return kSamples - kTolerance;
    const PlannedRouter& planned = cluster_.plan.routers[router];
    const auto is_impaired = [&](const ClusterHost& host) {
      const auto is_cut = [&](const auto& lan) { return lan->ports[host.number].is_cut; };
      // A host that is cut from one LAN can still win its group on the other.
      const bool can_win = planned.is_grouped && !std::ranges::all_of(lans, is_cut);
      return std::ranges::any_of(lans, [&](const auto& lan) {
        return is_cut(lan) ? can_win : !lan->ports[host.number].serves_bystanders();
      });
    };
    const bool is_left_to_chance =
        !planned.has_virtual_mac || std::ranges::any_of(cluster_.hosts, is_impaired);
    return is_left_to_chance ? 0 : kSamples / 2;
  }

  /// Whether this run serves another router of the group in place of this one. A group is on one
  /// host, so if no host reaches the clients on both of its LANs, either LAN is as good as the
  /// other.
  bool serves_other_part_of_group(size_t router, const Service& own, const Service& others) const {
    const auto& routers = cluster_.plan.routers;
    const auto serves_every_lan = [&](const ClusterHost& host) {
      return host.daemon() && std::ranges::all_of(cluster_.lans, [&](const auto& lan) {
               return lan->ports[host.number].serves_bystanders();
             });
    };
    if (!routers[router].is_grouped || std::ranges::any_of(cluster_.hosts, serves_every_lan))
      return false;
    for (size_t other = 0; other < routers.size(); other++) {
      if (routers[other].is_grouped && own[other] == kSamples && others[other] == 0) return true;
    }
    return false;
  }

  const World& world() const { return world_; }

 private:
  // Without a virtual MAC, several faults can leave the client with a former Active's MAC. It gets
  // over that by itself in some seconds, which are skipped here.
  void let_the_client_ask_again() {
    client_.ask_again();
    world_.pass(2 * Client::kGap);
  }

  void wait_up_to(Duration longest) { world_.pass(clock_dice_.between(0s, longest)); }

  Service sample() {
    world_.tell("the client's service is measured");
    Service service(cluster_.plan.routers.size());
    for (int i = 0; i < kSamples; i++) {
      world_.pass(kSampleGap);
      for (size_t router = 0; router < service.size(); router++)
        service[router] += cluster_.server(cluster_.plan.routers[router].vips.front()) ? 1 : 0;
    }
    return service;
  }

  // The same numbers are drawn whatever the daemons have done.
  void do_harm() {
    const size_t host = dice_.one_of(cluster_.hosts).number;
    const auto step = static_cast<size_t>(dice_.between(1, std::ssize(cluster_.hosts) - 1));
    const size_t other = (host + step) % cluster_.plan.hosts;
    const int64_t where = dice_.between(0, kLans);
    const int64_t kind = dice_.between(0, 11);
    const auto percent = static_cast<int>(dice_.between(1, 60));
    if (kind == 10) {
      cluster_.hosts[host].power_off();
    } else if (kind == 11) {
      cluster_.hosts[host].stop_daemon(percent % 2 == 0 ? SIGKILL : SIGTERM);
    }
    for (size_t lan = 0; lan < kLans && kind < 10; lan++) {
      if (where != static_cast<int64_t>(kLans) && where != static_cast<int64_t>(lan)) continue;
      world_.tell(
          fmt::format("on LAN {}, {}", lan, harm(*cluster_.lans[lan], kind, host, other, percent)));
      // Blocked adverts make plain VRRP a second owner, which may then serve by accident. So it
      // must also serve if they pass.
      cluster_.lans[lan]->blocks_adverts &= !passes_adverts_;
      cluster_.lans[lan]->changes++;
    }
  }

  static std::string harm(Ethernet& lan, int64_t kind, size_t host, size_t other, int percent) {
    Ethernet::Port& port = lan.ports[host];
    switch (kind) {
      case 0:
        port.is_cut = true;
        return fmt::format("host {} is cut off", host);
      case 1:
        port.is_deaf = true;
        return fmt::format("host {} goes deaf", host);
      case 2:
        port.is_mute = true;
        return fmt::format("host {} goes mute", host);
      case 3:
        port.is_cut_from_bystanders = true;
        return fmt::format("host {} is cut from the bystanders", host);
      case 4:
        lan.deaf.emplace(host, other);
        return fmt::format("host {} stops hearing host {}", host, other);
      case 5:
        lan.deaf.insert({{host, other}, {other, host}});
        return fmt::format("hosts {} and {} stop hearing each other", host, other);
      case 6:
        lan.blocks_adverts = true;
        return "adverts are blocked";
      case 7:
        lan.blocks_bfd = true;
        return "BFD is blocked";
      case 8:
        lan.loss_percent = percent;
        return fmt::format("{}% of frames between the hosts are lost", percent);
      default:
        lan.reference_loss_percent = std::min(3 * percent, 100);
        return fmt::format("the reference host misses {}% of questions",
                           lan.reference_loss_percent);
    }
  }

  void end_faults() {
    world_.tell("the faults end");
    for (const auto& lan : cluster_.lans) lan->end_faults();
    for (ClusterHost& host : cluster_.hosts) host.is_on() ? host.start_daemon() : host.boot();
  }

  Cluster cluster_;
  World& world_;
  Dice dice_;
  Dice clock_dice_;
  Client client_;
  bool passes_adverts_;
  bool is_client_busy_ = false;
};

// The runs are never destroyed: the stacks of their dead daemons still point into them.
Run& start_run(uint32_t seed, bool is_plain, uint32_t timing = 0) {
  static std::list<Run>& runs = *new std::list<Run>;  // NOLINT(cppcoreguidelines-owning-memory)
  return runs.emplace_back(seed, is_plain, timing);
}

bool plain_always_serves(uint32_t seed, size_t router, bool is_afterwards) {
  for (uint32_t timing = 1; timing < kOtherTimings; timing++) {
    Run& plain = start_run(seed, true, timing);
    Service service = plain.under_lasting_faults();
    if (is_afterwards) service = plain.after_brief_faults();
    if (service[router] < kSamples) return false;
  }
  return true;
}

}  // namespace

std::string compare_with_plain_vrrp(uint32_t seed) {
  Run& plain = start_run(seed, true);
  Run& ours = start_run(seed, false);
  for (const bool is_afterwards : {false, true}) {
    const auto phase = is_afterwards ? &Run::after_brief_faults : &Run::under_lasting_faults;
    const Service by_plain = std::invoke(phase, plain);
    const Service served = std::invoke(phase, ours);
    for (size_t router = 0; router < served.size(); router++) {
      if (by_plain[router] < kSamples || served[router] >= ours.least_service(router) ||
          ours.serves_other_part_of_group(router, served, by_plain) ||
          !plain_always_serves(seed, router, is_afterwards))
        continue;
      fail_run(ours.world(),
               fmt::format("{}, plain VRRP serves r{} and we do for {}% of the time",
                           is_afterwards ? "after the faults" : "under lasting faults", router,
                           100 * served[router] / kSamples));
    }
  }
  return fmt::format("With plain VRRP:\n{}With our detectors:\n{}", plain.world().story(),
                     ours.world().story());
}

}  // namespace vx::sim
