// The interface to the daemon's own process: its signals, threads, privileges and exit.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sys/job.h"
#include "sys/log.h"
#include "sys/worker.h"

namespace vx {

struct PathUse {
  std::filesystem::path path;
  int mode = 0;  // As for access(2).
};

/// What a service manager such as systemd is told.
enum class ServiceState : uint8_t { ready, alive, stopping };

/// The exit status with which a daemon asks its parent process for a successor.
constexpr int kRestartStatus = 75;

class Process : Immovable {
 public:
  virtual ~Process() = default;

  virtual Log& log() = 0;
  virtual std::unique_ptr<Worker> make_worker(Loop& loop) = 0;
  virtual std::unique_ptr<JobChannel> connect_to_runner(Loop& loop,
                                                        JobChannel::Receiver receiver) = 0;

  /// Readable while a signal is waiting.
  virtual int signal_fd() const = 0;
  virtual std::optional<int> take_signal() = 0;

  /// Asks to run ahead of other work and to stay in memory. Returns the policy that it got.
  virtual std::string request_real_time() = 0;
  /// Gives up the privileges that were needed only to start. The process keeps access to the paths
  /// in `uses`.
  virtual void drop_privileges(const std::vector<PathUse>& uses) = 0;

  /// Never waits. Does nothing if there is no service manager.
  virtual void report(ServiceState state) = 0;
  /// How often the service manager must hear `alive`, if it must.
  virtual std::optional<Duration> watchdog_period() const = 0;

  /// Does not return. It runs no destructor, so the kernel keeps all that the daemon has set up.
  virtual void exit(int status) = 0;
};

}  // namespace vx
