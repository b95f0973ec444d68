// The running daemon. This is the one place where its parts are created and connected.
//
// The members are declared in the order in which they change the host. If one of them cannot be
// constructed, or when the daemon ends, their destructors undo those changes in reverse order.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "api/metrics_server.h"
#include "api/status.h"
#include "app/daemon/host_state.h"
#include "instance/drainer.h"
#include "instance/reloader.h"
#include "notify/daemon_jobs.h"
#include "vip/static_keeper.h"

namespace vx {

class Daemon : Immovable {
 public:
  enum class Ending : uint8_t {
    stopped,     // Every router has handed over, and peers, hooks and providers have been told.
    detached,    // The kernel keeps serving. The process must exit without running destructors.
    restarting,  // The same, and the parent process is to start the next daemon.
  };

  Daemon(const System& system, Process& process, HostState& host, const BpfObject& object,
         Pins& pins, const ConfigSource& source);

  /// Starts the routers of `config`, or carries on those that a previous daemon left.
  void start(const config::Config& config);
  /// Lists what the routers use. Anything else that is marked as ours was left by an earlier
  /// daemon.
  OwnedResources owned_resources() const;
  /// Starts changing to another configuration, as a reload would.
  void change_to(config::Config config) { reloader_.apply(std::move(config)); }
  /// Runs the loop until a signal ends it.
  Ending run(std::string scheduling);

 private:
  std::unique_ptr<AttachedLink> attach_link(const Link& link, config::Attach attach,
                                            LinkReceiver& receiver);
  InstanceParts instance_parts();
  std::unique_ptr<Instance> make_instance(Interface& interface, const vrrp::Settings& settings);
  void apply_top_level(const config::Config& config);
  StatusSources status_sources() const;
  void open_control();

  void run_until(const std::function<bool()>& done);
  void pass_on_link_changes();
  void tick();
  void report_to_service_manager(ServiceState state);
  void handle_signal();
  /// Returns false if the signal asks for no file.
  bool dump_for(int signal);
  void detach(std::string_view cause);
  void stop(int signal);
  void handle_lateness(Duration lateness);
  std::vector<std::string> warnings() const;

  System system_;
  Process& process_;
  HostState& host_;
  const BpfObject& object_;
  Pins& pins_;
  Loop loop_;

  EventStream events_;
  MetricsServer metrics_;
  Runner runner_;
  HookQueue hooks_;
  DaemonJobs jobs_;
  DrainList drained_;
  CheckpointStore checkpoints_;

  Pacer pacer_;
  BfdService bfd_;
  Bypass bypass_;
  Pinger pinger_;
  InterfaceTable interfaces_;
  LeaseService leases_;

  HostAddresses addresses_;
  RouteKeeper routes_;
  StaticKeeper statics_;
  AnnouncementQueue announcements_;
  VipFactory vips_;
  CloudCaller cloud_;

  ProbeFactory probes_;
  Checks checks_;

  SyncGroups groups_;
  InstanceParts parts_;
  InstanceTable instances_;
  Reloader reloader_;
  Drainer drainer_;

  std::optional<StreamServer> control_;
  std::optional<Loop::Watch> signal_watch_;  // Signals wait until the routers have started.
  Loop::Watch links_watch_;
  Loop::Timer tick_;
  Loop::Timer watchdog_;
  Loop::Timer delayed_start_;
  bool is_supervised_;
  std::unique_ptr<Connection> restart_client_;
  Notices notices_;
  std::string scheduling_;
  int stop_requests_ = 0;
  /// False during the first turn, which is late by however long starting took.
  bool started_ = false;
  Deadline detach_by_;  // The latest time to exit, once that has been asked for.
};

}  // namespace vx
