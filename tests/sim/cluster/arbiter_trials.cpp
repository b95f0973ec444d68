#include "sim/cluster/arbiter_trials.h"

#include <algorithm>
#include <csignal>
#include <functional>
#include <vector>

#include "sim/cluster/failure.h"

namespace vx::sim {
namespace {

class ArbiterTrials {
 public:
  ArbiterTrials(Cluster& cluster, Invariants& invariants, Faults& faults)
      : cluster_(cluster),
        world_(cluster.world),
        invariants_(invariants),
        faults_(faults),
        active_(cluster.hosts[cluster.owners(0).at(0)]) {}

  void play_one() {
    const std::vector<std::function<void(ArbiterTrials&)>> trials{
        &ArbiterTrials::lose_the_arbiter,
        &ArbiterTrials::lose_a_path,
        &ArbiterTrials::stall_at_the_start,
        &ArbiterTrials::lose_a_router,
        &ArbiterTrials::drain,
        &ArbiterTrials::cancel_a_takeover,
        &ArbiterTrials::lose_all_but_one,
        &ArbiterTrials::turn_off_and_on};
    world_.one_of(trials)(*this);
    invariants_.expect_nothing();
    faults_.end_all();
  }

 private:
  void expect_all_served(std::string_view after) {
    for (size_t router = 0; router < cluster_.plan.routers.size(); router++) {
      if (!cluster_.server(router))
        fail_run(world_, fmt::format("r{} is not served after {}", router, after));
    }
  }

  uint64_t transitions_of_all_but(const ClusterHost& excepted) const {
    uint64_t sum = 0;
    for (const ClusterHost& host : cluster_.hosts) sum += &host == &excepted ? 0 : host.transitions;
    return sum;
  }

  /// `ways` is 1 or 2 for one direction, and 3 for both.
  void lose_path_between(size_t one, size_t other, int64_t ways) {
    world_.tell(
        fmt::format("the path between hosts {} and {} is lost (ways {})", one, other, ways));
    for (const auto& lan : cluster_.lans) {
      if (ways != 1) lan->deaf.emplace(one, other);
      if (ways != 2) lan->deaf.emplace(other, one);
    }
  }

  void lose_the_arbiter() {
    invariants_.expect_no_change();
    world_.chance(50) ? cluster_.arbiter->kill() : cluster_.arbiter->start(world_.chance(50));
    world_.pass(kLease);
    faults_.do_something_harmless();
  }

  // The others serve on each other's votes, so the arbiter must hear them before it admits a host
  // that they have dropped from their lists.
  void stall_at_the_start() {
    ClusterHost& newcomer = world_.one_of(cluster_.hosts);
    newcomer.say("has its daemon stopped");
    newcomer.stop_daemon(SIGTERM);
    world_.pass(3s);
    const bool is_cut_off = cluster_.plan.hosts == 3 && world_.chance(50);
    for (const ClusterHost& host : cluster_.hosts) {
      if (is_cut_off && &host != &newcomer) lose_path_between(host.number, newcomer.number, 3);
    }
    const uint64_t transitions = transitions_of_all_but(newcomer);
    const bool keeps_file = world_.chance(50);
    cluster_.arbiter->start(keeps_file);
    world_.pass(world_.between(1ms, 20ms));
    const Duration stall = 2 * arbiter::kRestartWait;
    world_.tell("the arbiter is stalled");
    cluster_.arbiter->process()->stall_until(world_.now() + stall);
    newcomer.start_daemon();
    world_.pass(stall + arbiter::kRestartWait + 2 * kLease);
    if (is_cut_off && keeps_file && transitions_of_all_but(newcomer) != transitions)
      fail_run(world_, "a router moved when the arbiter told it of a newcomer");
    expect_all_served("a stall of the arbiter at its start");
  }

  void lose_a_path() {
    const auto one =
        static_cast<size_t>(world_.between(1, static_cast<int64_t>(cluster_.plan.hosts)));
    const auto other = static_cast<size_t>(world_.between(0, static_cast<int64_t>(one) - 1));
    const int64_t ways = world_.between(1, 3);
    // On the LAN that has no arbiter, the Active may then hear nobody, and hand the lease over.
    const auto is_beside_arbiter = [](const PlannedRouter& router) { return router.lan == 0; };
    if (one == cluster_.plan.hosts || std::ranges::all_of(cluster_.plan.routers, is_beside_arbiter))
      invariants_.expect_no_change();
    lose_path_between(one, other, ways);
    world_.pass(3 * kLease);
    // Two routers that both hear nobody try each other, less and less often.
    for (size_t router = 0; router < cluster_.plan.routers.size(); router++) {
      if (!cluster_.server(router)) world_.pass(20ms);
    }
    expect_all_served("the loss of one path");
  }

  void lose_a_router() {
    world_.one_of(cluster_.hosts).power_off();
    world_.pass(2 * kLease);
    expect_all_served("the loss of one host");
  }

  // The lease is passed on, so the handover waits for no promise to run out.
  void drain() {
    if (world_.chance(50)) {
      cluster_.arbiter->kill();
      world_.pass(2 * kArbiterLease);
    }
    if (!faults_.command(active_, R"({"command":"drain"})"))
      fail_run(world_, "a drain failed though the peers were healthy");
    world_.pass(kArbiterLease / 4);
    expect_all_served("a drain");
  }

  // The successor is cut off on one LAN while its hooks run. It can keep the lease of a router on
  // the other LAN, but must not keep it from the host that can serve the whole group.
  void cancel_a_takeover() {
    ClusterHost& successor = world_.one_of(cluster_.hosts);
    if (&successor == &active_ || !cluster_.plan.routers[0].is_grouped) return;
    successor.hooks_are_slow = true;
    active_.say("is drained, and resumes");
    active_.request(R"({"command":"drain"})");
    world_.pass(world_.between(20ms, 90ms));
    successor.say("is cut from the other voters on LAN 0");
    for (size_t other = 0; other <= cluster_.plan.hosts; other++) {
      cluster_.lans[0]->deaf.emplace(successor.number, other);
      cluster_.lans[0]->deaf.emplace(other, successor.number);
    }
    world_.pass(2 * kLease);
    faults_.command(active_, R"({"command":"resume"})");
    world_.pass(8 * kLease);
    if (!cluster_.server(0) || !cluster_.server(1))
      fail_run(world_, "the group is not served after a takeover was cancelled");
  }

  void lose_all_but_one() {
    ClusterHost& last = world_.one_of(cluster_.hosts);
    cluster_.arbiter->kill();
    for (ClusterHost& host : cluster_.hosts) {
      if (&host != &last) host.power_off();
    }
    world_.pass(2 * kLease);
    for (size_t router = 0; router < cluster_.plan.routers.size(); router++) {
      if (cluster_.owns(last.number, router))
        fail_run(world_, fmt::format("r{} is served without a quorum", router));
    }
    if (!faults_.command(last, R"({"command":"force"})")) fail_run(world_, "`force` was refused");
    world_.pass(50ms);
    expect_all_served("`force`");
    cluster_.arbiter->start();
    world_.pass(arbiter::kRestartWait + 2 * kLease);
  }

  void turn_off_and_on() {
    invariants_.expect_no_change();
    invariants_.set_arbitrated(false);
    for (const bool lacks : {true, false}) {
      const size_t first = world_.one_of(cluster_.hosts).number;
      for (size_t step = 0; step < cluster_.plan.hosts; step++) {
        ClusterHost& host = cluster_.hosts[(first + step) % cluster_.plan.hosts];
        host.settings.lacks_arbiter = lacks;
        faults_.command(host, R"({"command":"reload"})");
        world_.pass(world_.between(0s, kAdvertInterval));
      }
    }
    world_.pass(kLease);
    invariants_.set_arbitrated(true);
  }

  Cluster& cluster_;
  World& world_;
  Invariants& invariants_;
  Faults& faults_;
  const ClusterHost& active_;
};

}  // namespace

void expect_an_arbiter_trial_to_pass(Cluster& cluster, Invariants& invariants, Faults& faults) {
  ArbiterTrials(cluster, invariants, faults).play_one();
}

}  // namespace vx::sim
