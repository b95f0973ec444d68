#include "sim/cluster/story.h"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>
#include <list>
#include <optional>
#include <set>
#include <vector>

#include "sim/cluster/arbiter_trials.h"
#include "sim/cluster/client.h"
#include "sim/cluster/failure.h"
#include "sim/cluster/faults.h"
#include "sim/cluster/partial_faults.h"
#include "sim/cluster/replayer.h"
#include "sim/cluster/settled.h"

namespace vx::sim {
namespace {

// The daemon waits 5 s after the host has refused something, and `p2p` needs 3 s to come Up.
constexpr Duration kLongestRecovery = 12s;
// A better Backup that has lost a race preempts once, up to five and a half adverts later.
constexpr Duration kQuietTime = 6 * kAdvertInterval;

class Story : Immovable {
 public:
  Story(uint32_t seed, bool has_arbiter) : cluster_(seed, has_arbiter), world_(cluster_.world) {
    world_.after_step = [this] { invariants_.check(); };
    for (const ClusterHost& host : cluster_.hosts) everyone_.insert(host.number);
    if (seed % 3 == 0) replayer_.emplace(cluster_);
  }

  std::string play() {
    boot();
    expect_to_settle(everyone_);
    expect_harmless_things_to_move_nothing();
    if (world_.chance(20)) client_.start();
    const int64_t trial = world_.between(0, 9);
    if (cluster_.arbiter) {
      if (trial < 5) expect_an_arbiter_trial_to_pass(cluster_, invariants_, faults_);
    } else if (trial < 3) {
      expect_a_planned_handover_to_leave_no_gap();
    } else if (trial > 5) {
      expect_a_partial_fault_to_be_handled(cluster_, invariants_);
    }

    for (int64_t count = world_.between(1, 12); count > 0; count--) {
      faults_.do_harm();
      world_.pass(
          world_.between(0s, world_.chance(50) ? 4 * kAdvertInterval : kAdvertInterval / 4));
    }
    faults_.end_all();
    expect_to_settle(everyone_);
    expect_harmless_things_to_move_nothing();

    expect_failover_in_one_detection_time();
    expect_a_stop_to_leave_nothing();
    return world_.story();
  }

 private:
  void boot() {
    const auto is_multipoint = [](const PlannedRouter& router) {
      return router.detect == vrrp::Detect::p2mp;
    };
    // A `p2mp` Backup cannot do without a timer, and says so.
    const bool may_refuse_timers = std::ranges::none_of(cluster_.plan.routers, is_multipoint);
    if (cluster_.arbiter) {
      cluster_.arbiter->signs = replayer_.has_value();
      cluster_.arbiter->start();
    }
    for (ClusterHost& host : cluster_.hosts) {
      host.settings = {
          .priority = static_cast<int>(10 * world_.between(2, 20) + static_cast<int>(host.number)),
          .uses_xdp = world_.chance(25),
          .signing_key = replayer_ ? 1 : 0};
      host.refuses_timers = may_refuse_timers && world_.chance(10);
      host.say(fmt::format("has priority {}", host.settings.priority));
      if (host.number == 0)
        world_.tell("and this file:\n" + cluster_.plan.configuration(host.settings));
      host.boot();
      world_.pass(world_.between(0s, kAdvertInterval));
    }
  }

  // It must be as it should be twice, with no transition between.
  void expect_to_settle(const std::set<size_t>& eligible) {
    const TimePoint limit = world_.now() + kLongestRecovery;
    for (std::optional<uint64_t> seen;;) {
      world_.pass(seen ? kQuietTime : kAdvertInterval);
      const auto problem = find_unsettled(cluster_, eligible);
      uint64_t transitions = 0;
      for (const ClusterHost& host : cluster_.hosts) transitions += host.transitions;
      if (!problem && seen == transitions) break;
      seen = problem ? std::nullopt : std::optional(transitions);
      if (world_.now() > limit) fail_with_status(problem.value_or("routers go on changing state"));
    }
    world_.tell("the cluster has settled");
  }

  void expect_harmless_things_to_move_nothing() {
    invariants_.expect_no_change();
    if (replayer_) replayer_->replay_for(2 * kAdvertInterval);
    for (int64_t count = world_.between(1, 2); count > 0; count--) faults_.do_something_harmless();
    if (const auto problem = find_unsettled(cluster_, everyone_)) fail_run(world_, *problem);
    invariants_.expect_nothing();
  }

  void expect_a_planned_handover_to_leave_no_gap() {
    const ClusterHost& host = cluster_.hosts[cluster_.owners(0).at(0)];
    std::set<size_t> others = everyone_;
    others.erase(host.number);
    invariants_.expect_no_gap();
    if (!faults_.command(host, R"({"command":"drain"})"))
      fail_run(world_, "a drain failed though the peers were healthy");
    invariants_.set_drained(host.number, true);
    if (world_.chance(50)) host.daemon()->kill("a crash");
    expect_to_settle(others);
    invariants_.expect_nothing();
    invariants_.set_drained(host.number, false);
    faults_.command(host, R"({"command":"resume"})");
  }

  // The skew is under one BFD interval, and a hook before Active takes up to 10 ms here.
  void expect_failover_in_one_detection_time() {
    if (std::ranges::any_of(cluster_.hosts, &ClusterHost::was_damped)) return;
    const size_t cut = cluster_.owners(0).at(0);
    std::vector<size_t> moving;
    for (size_t index = 0; index < cluster_.plan.routers.size(); index++) {
      const PlannedRouter& router = cluster_.plan.routers[index];
      const auto holds_it_up = [&](const PlannedRouter& other) {
        return other.detect == vrrp::Detect::none &&
               (&other == &router || (other.is_grouped && router.is_grouped));
      };
      if (cluster_.answers(cut, index) && std::ranges::none_of(cluster_.plan.routers, holds_it_up))
        moving.push_back(index);
    }
    cluster_.hosts[cut].say("is cut off");
    cluster_.cut(cut, true);
    if (replayer_) replayer_->replay_for(4 * kBfdInterval);
    // The slowest clock stretches a promise by a ninth. A replayed renewal can get one more.
    const Duration wait =
        cluster_.arbiter ? arbiter::promise_for(kArbiterLease) * 10 / 9 : 4 * kBfdInterval;
    world_.pass(wait + 25ms + (cluster_.arbiter && replayer_ ? 4 * kBfdInterval : 0s));
    for (const size_t index : moving) {
      for (const PlannedVip& vip : cluster_.plan.routers[index].vips) {
        if (!cluster_.server(vip))
          fail_with_status(to_string(vip.address) + " did not fail over in one detection time");
      }
      if (!cluster_.server(index)) fail_run(world_, fmt::format("r{} has two servers", index));
    }
  }

  // A daemon that waits for something logs nothing, but its status says what it waits for.
  void fail_with_status(const std::string& problem) {
    for (const ClusterHost& host : cluster_.hosts) {
      if (!host.daemon()) continue;
      const auto exchange = host.request(R"({"command":"status"})");
      world_.pass(1ms);
      host.say("has this status: " + exchange->response);
    }
    fail_run(world_, problem);
  }

  void expect_a_stop_to_leave_nothing() {
    for (ClusterHost& host : cluster_.hosts) host.stop_daemon(SIGTERM);
    for (const TimePoint limit = world_.now() + 3s;
         std::ranges::any_of(cluster_.hosts, &ClusterHost::daemon);) {
      if (world_.now() > limit) fail_run(world_, "a daemon does not stop");
      world_.pass(50ms);
    }
    for (const ClusterHost& host : cluster_.hosts) {
      // A change whose entry in the undo log was refused is not undone by a later daemon.
      const auto leftover =
          host.kernel().has_refused_a_file ? std::nullopt : find_leftover(host.kernel());
      if (leftover)
        fail_run(world_, fmt::format("host {} is left with {}", host.number, *leftover));
    }
  }

  Cluster cluster_;
  World& world_;
  Invariants invariants_{cluster_};
  Client client_{cluster_};
  Faults faults_{cluster_, invariants_};
  std::optional<Replayer> replayer_;  // Only if the hosts sign.
  std::set<size_t> everyone_;
};

// The run is never destroyed: the stacks of its dead daemons still point into it.
std::string play_story(uint32_t seed, bool has_arbiter) {
  static std::list<Story>& runs = *new std::list<Story>;  // NOLINT(cppcoreguidelines-owning-memory)
  return runs.emplace_back(seed, has_arbiter).play();
}

}  // namespace

std::string play_cluster(uint32_t seed) { return play_story(seed, false); }

std::string play_cluster_with_arbiter(uint32_t seed) { return play_story(seed, true); }

}  // namespace vx::sim
