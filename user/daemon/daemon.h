// The running daemon. Its members are in the order in which the host is changed. If one cannot be
// made, or when the daemon ends, those before it undo their part.
#pragma once

#include "daemon/checks.h"
#include "daemon/cloud_caller.h"
#include "daemon/drain_list.h"
#include "daemon/drainer.h"
#include "daemon/estate.h"
#include "daemon/metrics_server.h"
#include "daemon/reloader.h"
#include "daemon/watchers.h"
#include "os/service_manager.h"

namespace vx::daemon {

/// What a Daemon is built on, and what outlasts it.
struct Ground {
  const Fd& signals;
  const runner::Helper& helper;
  LogQueue& log;
  net::Netlink& netlink;
  net::Inventory& inventory;
  Premises& premises;
  const offload::Object& object;
};

class Daemon : Immovable {
 public:
  enum class Ending : uint8_t {
    stopped,   // Every router has handed over, and peers, hooks and providers have been told.
    detached,  // The kernel serves on. The process must end without destroying anything.
  };

  Daemon(const Ground& ground, const ConfigSource& source);

  /// Starts the routers of `config`, or carries on those that a previous daemon left.
  void start(const config::Config& config);

  /// Keeps what is in use of the estate, and removes the rest.
  void inherit(Estate& estate);
  /// Has the loop go on to another configuration, as a reload would.
  void change_to(config::Config config) { reloader_.apply(std::move(config)); }
  /// Returns once a signal has asked it to.
  Ending run(std::string scheduling);

 private:
  void run_until(const std::function<bool()>& done);
  void open_control();
  void heed_changes();
  void heed_silence(uint32_t ifindex);
  void tick();
  void handle_signal();
  void handle_lateness(Duration lateness);
  std::vector<std::string> warnings() const;

  Ground ground_;
  Loop loop_;
  Watchers watchers_;
  MetricsServer metrics_;
  BfdService bfd_;
  runner::Runner runner_;
  HookQueue hooks_;
  RouteKeeper routes_;
  DrainList drained_;
  Services services_;
  CloudCaller cloud_;
  Checks checks_;
  Teams teams_;
  Interfaces interfaces_;
  Fleet fleet_;
  Reloader reloader_;
  Drainer drainer_;
  std::optional<StreamServer> control_;
  Loop::Watch signal_watch_;
  Loop::Watch inventory_watch_;
  Loop::Timer tick_;
  ServiceManager manager_{loop_};
  Notices notices_;
  std::string scheduling_;
  int stop_requests_ = 0;
  bool started_ = false;  // The first turn is late by however long starting took.
  Deadline detach_by_;    // After SIGUSR2.
};

}  // namespace vx::daemon
