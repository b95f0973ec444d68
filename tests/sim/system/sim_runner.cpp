#include "sim/system/sim_runner.h"

#include <algorithm>
#include <utility>

namespace vx::sim {

void SimRunner::start(const Job& job, const SimProcess& daemon,
                      std::function<void(JobOutcome)> on_outcome) {
  const auto lock = kernel_.files.find(job.lock);
  const auto started = std::make_shared<Started>(Started{
      job, daemon, std::move(on_outcome), lock == kernel_.files.end() ? nullptr : lock->second});
  kernel_.world.at(kernel_.world.now() + 100us, [this, started] { try_to_run(started); });
}

void SimRunner::try_to_run(const std::shared_ptr<Started>& started) {
  World& world = kernel_.world;
  const Job& job = started->job;
  if (!kernel_.bpf.is_on || (!job.outlives_daemon && !started->daemon.is_alive())) return;
  if (started->lock && std::exchange(started->lock->is_locked, true)) {
    world.at(world.now() + 10ms, [this, started] {
      if (started->daemon.is_alive()) try_to_run(started);
    });
    return;
  }
  const Behaviour behaviour = on_start(job);
  const Duration limit(job.timeout_ns);
  const bool passes = behaviour.passes && behaviour.length <= limit;
  world.at(world.now() + std::min(behaviour.length, limit), [this, started, passes] {
    if (!kernel_.bpf.is_on) return;
    if (started->lock) started->lock->is_locked = false;
    on_end(started->job);
    if (started->daemon.is_alive())
      started->on_outcome({started->job.id, true, {passes, passes ? "passed" : "failed"}});
  });
}

}  // namespace vx::sim
