// A probe produces the results of one check.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "link/interface_table.h"
#include "link/neighbors/pinger.h"
#include "sys/runner.h"

namespace vx {

class Probe : Immovable {
 public:
  struct Listener {
    std::function<void(const health::Result&)> on_result;
    std::function<void(const std::string& why)> on_no_result;
  };

  virtual ~Probe() = default;

  /// Links or addresses may have changed.
  virtual void host_changed() {}

  // The next two are for a probe that is polled.

  /// Starts a run as soon as possible, unless one has started at `time` or later.
  virtual void run_again_since(TimePoint /*time*/) {}
  /// When the run began that gave the latest result.
  virtual TimePoint result_started_at() const { return {}; }
};

/// The job for one run of a check that needs the runner.
Job job_for(const health::Settings& check, bool is_first_run = false);

class ProbeFactory : Immovable {
 public:
  ProbeFactory(Loop& loop, Runner& runner, const LinkCache& links, InterfaceTable& interfaces,
               Pinger& pinger, Sockets& sockets)
      : loop_(loop),
        runner_(runner),
        links_(links),
        interfaces_(interfaces),
        pinger_(pinger),
        sockets_(sockets) {}

  /// `settings` must outlive the probe. It may report a result before this returns. `is_new` if
  /// the check has never run, not even under an earlier daemon.
  std::unique_ptr<Probe> make(const health::Settings& settings, Probe::Listener listener,
                              bool is_new) const;

 private:
  Loop& loop_;
  Runner& runner_;
  const LinkCache& links_;
  InterfaceTable& interfaces_;
  Pinger& pinger_;
  Sockets& sockets_;
};

}  // namespace vx
