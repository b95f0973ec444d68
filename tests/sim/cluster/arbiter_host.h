// The host that runs the real arbiter.
#pragma once

#include <list>

#include "sim/system/sim_process.h"

namespace vx::sim {

/// Half of all clocks are as fast or as slow as adjtimex(2) can make them.
int64_t draw_clock_percent(Dice& dice);

class ArbiterHost : Immovable {
 public:
  ArbiterHost(World& world, std::span<const std::unique_ptr<Ethernet>> lans, size_t number)
      : world_(world), lans_(lans), number_(number) {}

  /// Starts the arbiter, in place of any that runs. Its clock starts afresh, as after a reboot.
  void start(bool keeps_file = true);
  void kill();
  /// Null unless it is alive.
  SimProcess* process() {
    return !processes_.empty() && processes_.back().is_alive() ? &processes_.back() : nullptr;
  }

  bool signs = false;
  ProcessFaults faults;
  TimePoint started_at;

 private:
  int run(SimProcess& process) const;

  World& world_;
  std::span<const std::unique_ptr<Ethernet>> lans_;
  size_t number_;
  // Those of the past are kept, because events that are still to come point at them.
  std::list<HostKernel> kernels_;
  std::list<SimProcess> processes_;
};

}  // namespace vx::sim
