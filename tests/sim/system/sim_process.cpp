#include "sim/system/sim_process.h"

#include <fmt/format.h>

#include <optional>

namespace vx::sim {
namespace {

constexpr Duration kWakeUp = 30us;

}  // namespace

SimProcess::Descriptor::Descriptor(SimProcess& process, std::function<bool()> is_readable)
    : process_(process), number_(++process.last_fd_) {
  process.descriptors_[number_] = std::move(is_readable);
}

SimProcess::SimProcess(HostKernel& on, const ProcessFaults& with,
                       std::function<int(SimProcess&)> main,
                       std::function<void(const std::string& how)> on_end)
    : kernel(on),
      faults(with),
      on_end_(std::move(on_end)),
      fiber_([this, body = std::move(main)] { exit(body(*this)); }),
      resume_timer_(on.world, [this] { resume(); }) {
  kernel.sockets.wake = [this] { wake(); };
  resume_timer_.set(now() + 1ms);
}

void SimProcess::send_signal(int signal) {
  signals.push_back(signal);
  wake();
}

// The fiber is never resumed, so no destructor of the daemon runs and its memory stays allocated.
void SimProcess::kill(const std::string& how) {
  if (!std::exchange(is_alive_, false)) return;
  resume_timer_.set(std::nullopt);
  kernel.close_sockets();
  on_end_(how);
}

void SimProcess::exit(int status) {
  kill(fmt::format("exit status {}", status));
  fiber_.suspend();
}

void SimProcess::wake() {
  if (is_alive_ && is_sleeping_)
    resume_timer_.set(earliest(resume_timer_.deadline(), now() + kWakeUp));
}

void SimProcess::resume() {
  if (now() < stalled_until_) {
    is_sleeping_ = false;
    resume_timer_.set(stalled_until_);
    return;
  }
  Log* outer = use_log(this);
  fiber_.resume();
  use_log(outer);
}

void SimProcess::suspend_until(Deadline deadline) {
  resume_timer_.set(deadline);
  fiber_.suspend();
}

void SimProcess::call(Duration cost) {
  World& world = kernel.world;
  if (calls_left_ > 0 && std::exchange(calls_left_, calls_left_ - 1) == 1) {
    kill("a crash");
    fiber_.suspend();
  }
  world.after_step();
  if (world.chance(faults.slow_percent)) cost += world.between(0s, faults.longest_delay);
  if (now() < stalled_until_ || !world.skip_to(now() + cost)) suspend_until(now() + cost);
}

bool SimProcess::call_fails(std::string_view name) {
  call();
  if (!kernel.world.chance(faults.failing_percent)) return false;
  kernel.world.tell(fmt::format("host {} fails to {}", kernel.host, name));
  was_disturbed = kernel.has_failed_a_call = true;
  return true;
}

void SimProcess::find_ready() {
  ready_.clear();
  for (const auto& [fd, watch] : watched_) {
    const auto [interest, id] = watch;
    // A client takes all that is written, and never hangs up first.
    if (interest == Interest::hang_up) continue;
    if (interest != Interest::readable || descriptors_.at(fd)()) ready_.push_back(id);
  }
}

void SimProcess::sleep_until(Deadline deadline) {
  find_ready();
  if (!ready_.empty() || is_due(deadline, now())) return;
  is_sleeping_ = true;
  const Duration delay = kWakeUp + kernel.world.wake_up_delays[kernel.host];
  suspend_until(deadline ? Deadline(*deadline + delay) : std::nullopt);
  is_sleeping_ = false;
}

std::span<const uint64_t> SimProcess::ready() {
  call();
  find_ready();
  // epoll's order depends on what became ready first, so the daemon must not rely on any order.
  kernel.world.shuffle(ready_);
  return ready_;
}

void SimProcess::write(bool is_warning, std::string_view subject, std::string_view text) {
  kernel.world.tell(
      fmt::format("  [{}] {}: {}{}", kernel.host, subject, is_warning ? "warning: " : "", text));
  if (on_log) on_log(subject, text);
}

}  // namespace vx::sim
