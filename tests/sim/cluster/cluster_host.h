// One host of the cluster, with what an operator and a service manager can do to it.
#pragma once

#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>

#include "sim/cluster/plan.h"
#include "sim/system/sim_runner.h"
#include "vrrp_xdp/quorum.h"

namespace vx::sim {

class ClusterHost : Immovable {
 public:
  ClusterHost(World& world, std::span<const std::unique_ptr<Ethernet>> lans, const Plan& plan,
              size_t index);

  /// Also starts the daemon. Nothing of an earlier boot is left.
  void boot();
  void power_off();
  bool has_booted() const { return kernel_ != nullptr; }
  bool is_on() const { return kernel_ && kernel_->bpf.is_on; }
  HostKernel& kernel() const { return *kernel_; }

  /// The daemon is started, and started again whenever it ends, until `stop_daemon`.
  void start_daemon();
  /// By SIGTERM, or by another signal.
  void stop_daemon(int signal);
  /// Null unless one is alive.
  SimProcess* daemon() const { return daemon_ && daemon_->is_alive() ? daemon_ : nullptr; }
  /// Since when it has been dead or stalled, if it is.
  Deadline absent_since() const;
  void stall(Duration length);

  /// Sends a request to the control socket. It is never answered if there is no daemon.
  std::shared_ptr<Exchange> request(const std::string& json) const;
  void say(std::string_view what) const;
  uint64_t transitions_of(std::string_view router) const {
    const auto found = transitions_by_router.find(router);
    return found == transitions_by_router.end() ? 0 : found->second;
  }
  /// As its maps have it.
  std::optional<vx_quorum> quorum_of(const PlannedRouter& router) const;
  uint64_t epoch_of(const PlannedRouter& router) const {
    return quorum_of(router).value_or(vx_quorum{}).epoch;
  }
  /// Of the sessions and reflectors in its pinned maps.
  std::vector<std::string> bfd_discriminators() const;

  const size_t number;
  HostSettings settings;  // The file, as the next start or reload will find it.
  bool file_is_broken = false;
  bool group_is_whole = true;  // The daemon cannot be running without one of the group's routers.
  uint32_t release = 0;
  bool refuses_timers = false;
  ProcessFaults faults;
  bool check_passes = true;
  bool hooks_are_slow = false;
  TimePoint slow_hooks_end_at;  // One that began before the faults ended may run until then.
  /// The next daemon is killed just before that many system calls, unless it is 0.
  int64_t crash_next_daemon_after = 0;

  // What the daemons of this boot have done.
  std::map<std::string, std::string>
      told;                        // The last state that each router's or group's hook got.
  std::set<std::string> prepared;  // The routers whose hook before Active has been started.
  uint64_t transitions = 0;
  std::map<std::string, uint64_t, std::less<>> transitions_by_router;
  bool was_damped = false;
  TimePoint daemon_started_at;

  std::vector<Duration> clock_errors;  // All that it has had, in any boot.

 private:
  int run_daemon(SimProcess& process);
  void read_log(std::string_view subject, std::string_view text);
  void daemon_ended(const std::string& how);
  SimRunner::Behaviour start_job(const Job& job);

  World& world_;
  std::span<const std::unique_ptr<Ethernet>> lans_;
  const Plan& plan_;
  // Those of the past are kept, because events that are still to come point at them.
  std::list<HostKernel> kernels_;
  std::list<SimRunner> runners_;
  std::list<SimProcess> daemons_;
  HostKernel* kernel_ = nullptr;
  SimProcess* daemon_ = nullptr;
  bool is_wanted_ = false;
  TimePoint absent_since_;
  std::set<std::string> hooks_running_;
  Agenda::Timer restart_;
};

}  // namespace vx::sim
