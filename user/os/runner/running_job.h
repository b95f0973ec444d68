// One job, watched from start to end.
#pragma once

#include <sys/resource.h>

#include <csignal>
#include <functional>
#include <optional>
#include <string>

#include "os/fd.h"
#include "sys/job.h"
#include "sys/loop.h"

namespace vx::os {

class RunningJob : Immovable {
 public:
  /// `on_end` is called once, and must not destroy the job.
  RunningJob(Loop& loop, Job job, const rlimit& descriptors,
             std::function<void(const JobOutcome&)> on_end);
  /// Kills what is still running.
  ~RunningJob() { signal_all(SIGKILL); }

  /// 0 unless it is running.
  pid_t pid() const { return pid_; }
  /// A job that is waiting for its lock does not. It could get the lock after a later job of the
  /// next daemon, and that daemon tells the hooks the true state anyway.
  bool outlives_daemon() const { return job_.outlives_daemon && !awaits_lock_; }
  bool has_ended() const { return ended_; }
  /// Call this when the process has ended but before it is reaped, while its PID still identifies
  /// its process group.
  void exited(const siginfo_t& how);

 private:
  void start();
  void spawn();
  void overdue();
  void read_report();
  void signal_all(int signal) const;
  health::Result result_of(const siginfo_t& how) const;
  health::Result timed_out() const;
  void end(bool ran, health::Result result);

  Loop& loop_;
  Job job_;
  const rlimit& descriptors_;
  std::function<void(const JobOutcome&)> on_end_;
  Fd lock_;
  Loop::Timer start_timer_;
  Loop::Timer deadline_;
  pid_t pid_ = 0;
  Fd report_;
  std::optional<Loop::Watch> watch_;
  std::string output_;
  bool awaits_lock_ = false;
  bool is_overdue_ = false;
  bool ended_ = false;
};

}  // namespace vx::os
