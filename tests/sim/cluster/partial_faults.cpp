#include "sim/cluster/partial_faults.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include "sim/cluster/failure.h"

namespace vx::sim {
namespace {

using vrrp::Detect;

class PartialFaults {
 public:
  PartialFaults(Cluster& cluster, Invariants& invariants)
      : cluster_(cluster), world_(cluster.world), plan_(cluster.plan), invariants_(invariants) {
    for (size_t router = 0; router < plan_.routers.size(); router++)
      owners_.push_back(cluster.owners(router).at(0));
  }

  void play_one() {
    std::vector<void (PartialFaults::*)()> suitable{&PartialFaults::cut_a_backup,
                                                    &PartialFaults::deafen_an_active};
    if (std::ranges::count(plan_.routers, Detect::none, &PlannedRouter::detect) == 0)
      suitable.push_back(&PartialFaults::block_adverts);
    if (plan_.hosts == 2 && !armable_routers().empty()) {
      suitable.insert(suitable.end(), 2, &PartialFaults::cut_an_active_beside_a_stalled_backup);
      suitable.insert(suitable.end(), 2, &PartialFaults::cut_a_stalled_backup);
    }
    if (plan_.check_hands_over) suitable.push_back(&PartialFaults::fail_checks);
    if (plan_.has_references) {
      suitable.push_back(&PartialFaults::kill_the_reference);
      suitable.push_back(&PartialFaults::cut_an_active_from_its_clients);
    }
    std::invoke(world_.one_of(suitable), this);
    invariants_.expect_nothing();
    for (const auto& lan : cluster_.lans) lan->end_faults();
    for (ClusterHost& host : cluster_.hosts) host.check_passes = true;
    world_.tell("the partial fault ends");
  }

 private:
  template <typename Change>
  void change_ports(size_t host, Change change) {
    for (const auto& lan : cluster_.lans) {
      change(lan->ports[host]);
      lan->changes++;
    }
  }

  /// Fails unless each router that `host` had, and that `applies` to, is served by another host.
  template <typename Predicate>
  void expect_moved_from(size_t host, Predicate applies, std::string_view after) {
    for (size_t router = 0; router < owners_.size(); router++) {
      if (owners_[router] == host && applies(plan_.routers[router]) &&
          cluster_.server(router).value_or(host) == host)
        fail_run(world_, fmt::format("r{} is not served by another host after {}", router, after));
    }
  }

  // For less than VRRP's own timeout. What it was Active for may move.
  void cut_a_backup() {
    const size_t host = (owners_[0] + 1) % plan_.hosts;
    const ClusterHost& active = cluster_.hosts[owners_[0]];
    const uint64_t transitions = active.transitions_of("r0");
    cluster_.hosts[host].say("is cut off for a moment");
    cluster_.cut(host, true);
    world_.pass(world_.between(0s, kAdvertInterval * 7 / 4));
    cluster_.cut(host, false);
    world_.pass(2 * kLease);
    if (active.transitions_of("r0") != transitions || cluster_.server(0) != owners_[0])
      fail_run(world_, "r0 moved though only a Backup was cut off");
  }

  std::vector<size_t> armable_routers() const {
    std::vector<size_t> armable;
    for (size_t index = 0; index < plan_.routers.size() && !plan_.has_references; index++) {
      const PlannedRouter& router = plan_.routers[index];
      if ((router.detect == Detect::sbfd || router.detect == Detect::p2p) &&
          router.has_virtual_mac && !router.is_grouped && !router.has_route &&
          !router.has_pre_active_hook && router.vips.size() == (router.global_ipv6 ? 2 : 1))
        armable.push_back(index);
    }
    return armable;
  }

  // The kernel alone must forward in one detection time. Then either the Active comes back and
  // gets its clients again, or the daemon wakes and takes over.
  void cut_an_active_beside_a_stalled_backup() {
    const std::vector<size_t> armable = armable_routers();
    const size_t index = world_.one_of(armable);
    const PlannedRouter& router = plan_.routers[index];
    const size_t active = owners_[index];
    ClusterHost& backup = cluster_.hosts[1 - active];
    const Mac mac = vrrp::virtual_mac(router.family, static_cast<uint8_t>(router.vrid));
    const Ethernet& lan = *cluster_.lans[router.lan];
    const bool returns = world_.chance(50);
    const Duration to_take_over = 3 * kBfdInterval + kBfdInterval / 2;
    const Duration stall = to_take_over + (returns ? kAdvertInterval : 0s) + 20ms;
    world_.pass(kAdvertInterval * 2);  // A restart has disarmed the gate for a moment.
    backup.say("stalls, and its Active is cut off");
    backup.stall(stall);
    cluster_.cut(active, true);
    world_.pass(to_take_over);
    if (lan.port_of(mac) != backup.number || !backup.kernel().forwards(router.lan, mac))
      fail_run(world_, router.name + " was not taken over by the stalled Backup's kernel");
    if (router.global_ipv6 && backup.settings.keeps_ipv6() &&
        cluster_.server(*router.global_ipv6) != backup.number)
      fail_run(world_, router.name + " was not served at the address that its Backup keeps");

    cluster_.cut(active, !returns);
    world_.pass(stall - to_take_over - 5ms);
    if (returns && (cluster_.server(index) != active || backup.kernel().forwards(router.lan, mac)))
      fail_run(world_, router.name + " did not go back at its Active's next advert");
    world_.pass(15ms);
    if (!returns && cluster_.server(index) != backup.number)
      fail_run(world_, router.name + " was not served as soon as the Backup's daemon woke");
  }

  // It wakes to an old advert and an old verdict, long after its armed gate has closed again.
  void cut_a_stalled_backup() {
    const std::vector<size_t> armable = armable_routers();
    const size_t index = world_.one_of(armable);
    const std::string& name = plan_.routers[index].name;
    ClusterHost& backup = cluster_.hosts[1 - owners_[index]];
    const Duration before_cut = world_.between(0s, 2 * kAdvertInterval);
    const Duration cut = 2 * kLease;
    world_.pass(kAdvertInterval * 2);
    const uint64_t transitions = backup.transitions_of(name);
    backup.say("stalls, and is then cut off");
    backup.stall(before_cut + cut + 1ms);
    world_.pass(before_cut);
    cluster_.cut(backup.number, true);
    world_.pass(cut);
    cluster_.cut(backup.number, false);
    world_.pass(2 * kAdvertInterval);
    if (backup.transitions_of(name) != transitions)
      fail_run(world_, name + " was taken over on a verdict from a stall that was long over");
  }

  // Only a router whose Backups send BFD can know, and a group moves only as a whole.
  void deafen_an_active() {
    const auto can_know = [](const PlannedRouter& router) {
      return router.detect == Detect::sbfd || router.detect == Detect::p2p;
    };
    cluster_.hosts[owners_[0]].say("goes deaf");
    change_ports(owners_[0], [](Ethernet::Port& port) { port.is_deaf = true; });
    world_.pass(500ms);
    for (int check = 0; check < 20; check++) {
      expect_moved_from(
          owners_[0],
          [&](const PlannedRouter& router) {
            return router.is_grouped ? can_know(plan_.routers[0]) && can_know(plan_.routers[1])
                                     : can_know(router);
          },
          "its Active went deaf");
      world_.pass(kAdvertInterval / 3);
    }
  }

  void block_adverts() {
    world_.tell("adverts are blocked");
    invariants_.expect_no_change();
    for (const auto& lan : cluster_.lans) lan->blocks_adverts = true;
    world_.pass(3 * kLease);
  }

  void kill_the_reference() {
    world_.tell("the reference hosts die");
    invariants_.expect_no_change();
    for (const auto& lan : cluster_.lans) lan->reference_loss_percent = 100;
    world_.pass(world_.between(500ms, 2500ms));
    for (const auto& lan : cluster_.lans) lan->end_faults();
    world_.pass(2 * kLease);
  }

  void cut_an_active_from_its_clients() {
    const size_t lan = plan_.routers[0].lan;
    cluster_.hosts[owners_[0]].say(fmt::format("is cut from the bystanders of LAN {}", lan));
    cluster_.lans[lan]->ports[owners_[0]].is_cut_from_bystanders = true;
    world_.pass(2s);
    for (int check = 0; check < 10; check++) {
      expect_moved_from(
          owners_[0],
          [&](const PlannedRouter& router) {
            return router.lan == lan || (router.is_grouped && plan_.routers[0].is_grouped);
          },
          "its Active lost the reference host");
      world_.pass(kAdvertInterval);
    }
  }

  // First what all hosts check fails and recovers, and then it fails for one host alone.
  void fail_checks() {
    invariants_.expect_no_change();
    for (const bool passes : {false, true}) {
      world_.tell(passes ? "every host passes its check" : "every host fails its check");
      for (ClusterHost& host : cluster_.hosts) host.check_passes = passes;
      world_.pass(world_.between(kLease, 2 * kLease));
    }
    invariants_.expect_nothing();
    invariants_.expect_no_gap();
    cluster_.hosts[owners_[0]].say("fails its check");
    cluster_.hosts[owners_[0]].check_passes = false;
    world_.pass(3 * kCheckInterval + 100ms);
    expect_moved_from(
        owners_[0], [&](const PlannedRouter& router) { return plan_.is_checked(router); },
        "its check failed");
  }

  Cluster& cluster_;
  World& world_;
  const Plan& plan_;
  Invariants& invariants_;
  std::vector<size_t> owners_;  // By router, from before the fault.
};

}  // namespace

void expect_a_partial_fault_to_be_handled(Cluster& cluster, Invariants& invariants) {
  PartialFaults(cluster, invariants).play_one();
}

}  // namespace vx::sim
