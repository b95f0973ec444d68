// The runner processes of one simulated host. As on Linux, a hook runs on after its daemon has
// died, and keeps its lock.
#pragma once

#include <functional>
#include <memory>

#include "sim/system/sim_process.h"
#include "sys/job.h"

namespace vx::sim {

class SimRunner : Immovable {
 public:
  /// What a program does.
  struct Behaviour {
    Duration length{};
    bool passes = true;
  };

  explicit SimRunner(HostKernel& kernel) : kernel_(kernel) {}

  void start(const Job& job, const SimProcess& daemon, std::function<void(JobOutcome)> on_outcome);

  std::function<Behaviour(const Job&)> on_start;
  std::function<void(const Job&)> on_end;

 private:
  struct Started {
    Job job;
    const SimProcess& daemon;
    std::function<void(JobOutcome)> on_outcome;
    std::shared_ptr<SimFile> lock;
  };

  void try_to_run(const std::shared_ptr<Started>& started);

  HostKernel& kernel_;
};

}  // namespace vx::sim
