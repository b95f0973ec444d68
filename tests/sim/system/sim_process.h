// One run of the daemon on a simulated host. It decides when the daemon gets the CPU, and it is
// where system calls become slow, fail, or are the last thing that the daemon does.
#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "sim/system/fiber.h"
#include "sim/system/host_kernel.h"
#include "sys/clock.h"
#include "sys/log.h"
#include "sys/poller.h"
#include "sys/random.h"

namespace vx::sim {

/// How a host mistreats its daemons. It can change at any time.
struct ProcessFaults {
  int failing_percent = 0;  // Of the system calls that can fail for want of memory or room.
  int slow_percent = 0;
  Duration longest_delay{};
  int lost_notifications_percent = 0;
};

/// One request on the control socket, and its answer.
struct Exchange {
  std::string request;
  std::string response;
  bool is_closed = false;
};

class SimProcess final : public Poller, public Clock, public Random, public Log {
 public:
  /// Something that the daemon can wait for.
  class Descriptor {
   public:
    Descriptor(SimProcess& process, std::function<bool()> is_readable);
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor() { process_.descriptors_.erase(number_); }

    int number() const { return number_; }

   private:
    SimProcess& process_;
    int number_;
  };

  /// `main` starts soon, on a fiber of its own. `on_end` is told how the process has ended.
  SimProcess(HostKernel& on, const ProcessFaults& with, std::function<int(SimProcess&)> main,
             std::function<void(const std::string& how)> on_end);

  // For the simulator.
  bool is_alive() const { return is_alive_; }
  void send_signal(int signal);
  void kill(const std::string& how);
  /// It is killed just before that many more system calls.
  void kill_after(int64_t calls) { calls_left_ = calls; }
  bool is_doomed() const { return calls_left_ > 0; }
  /// As SIGSTOP and SIGCONT would.
  void stall_until(TimePoint end) { stalled_until_ = std::max(stalled_until_, end); }
  TimePoint stalled_until() const { return stalled_until_; }
  /// There may be input.
  void wake();

  // For the system calls.
  /// Each begins with this. It lets time pass and the other hosts run, and may never return.
  void call(Duration cost = 2us);
  /// The same, for a call that can fail. True if it must.
  bool call_fails(std::string_view name);
  /// Does not return.
  void exit(int status);

  TimePoint now() const override { return kernel.world.now(); }
  Duration uptime() const override { return kernel.bpf.uptime(); }
  WallTime wall_time() const override {
    return WallTime(now().time_since_epoch() + kernel.clock_error);
  }
  uint32_t next() override { return static_cast<uint32_t>(kernel.world.between(0, UINT32_MAX)); }
  void add(int fd, Interest interest, uint64_t id) override { watched_[fd] = {interest, id}; }
  void remove(int fd) override { watched_.erase(fd); }
  void sleep_until(Deadline deadline) override;
  void spin_until(TimePoint deadline) override { sleep_until(deadline); }
  std::span<const uint64_t> ready() override;
  void write(bool is_warning, std::string_view subject, std::string_view text) override;

  HostKernel& kernel;
  const ProcessFaults& faults;
  std::deque<int> signals;
  std::deque<std::shared_ptr<Exchange>> control_backlog;
  /// Hears each line of the log.
  std::function<void(std::string_view subject, std::string_view text)> on_log;
  bool was_disturbed = false;  // A system call has failed, or a link has gone from under it.

 private:
  void resume();
  void suspend_until(Deadline deadline);
  void find_ready();

  std::function<void(const std::string&)> on_end_;
  Fiber fiber_;
  Agenda::Timer resume_timer_;
  bool is_alive_ = true;
  bool is_sleeping_ = false;
  int64_t calls_left_ = 0;
  TimePoint stalled_until_;
  int last_fd_ = 2;
  std::map<int, std::function<bool()>> descriptors_;
  std::map<int, std::pair<Interest, uint64_t>> watched_;
  std::vector<uint64_t> ready_;
};

}  // namespace vx::sim
