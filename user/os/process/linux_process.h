// The daemon's process on Linux.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "os/process/privileges.h"
#include "os/process/scheduling.h"
#include "os/process/service_manager.h"
#include "os/process/stderr_log.h"
#include "os/runner/runner_process.h"

namespace vx::os {

class LinuxProcess final : public Process {
 public:
  struct Confinement {
    Account user;
    std::function<void()> prepare;  // Called last thing before root is given up.
  };

  /// Captures the signals and queues the log. Throws if the process lacks a capability.
  /// `while_privileged` is called once the daemon has started, before any is given up.
  LinuxProcess(const RunnerProcess& runner, std::optional<Confinement> confinement,
               std::function<void()> while_privileged);

  Log& log() override { return log_; }
  std::unique_ptr<Worker> make_worker(Loop& loop) override;
  std::unique_ptr<JobChannel> connect_to_runner(Loop& loop, JobChannel::Receiver receiver) override;
  int signal_fd() const override { return signals_.get(); }
  std::optional<int> take_signal() override;
  std::string request_real_time() override;
  void drop_privileges(const std::vector<PathUse>& uses) override;
  void report(ServiceState state) override { manager_.report(state); }
  std::optional<Duration> watchdog_period() const override { return manager_.watchdog_period(); }
  void exit(int status) override;

 private:
  const RunnerProcess& runner_;
  std::optional<Confinement> confinement_;
  std::function<void()> while_privileged_;
  Fd signals_;
  LogQueue log_;
  ServiceManager manager_;
};

}  // namespace vx::os
