// Tells systemd how the daemon is. sd_notify(3) waits while the manager's queue is full, and the
// event loop must never wait, so a thread makes the calls.
#pragma once

#include <memory>
#include <optional>

#include "sys/process.h"

namespace vx::os {

/// Does nothing unless NOTIFY_SOCKET is set.
class ServiceManager : Immovable {
 public:
  ServiceManager();
  /// Waits a moment for the last report to go out.
  ~ServiceManager();

  void report(ServiceState state);
  std::optional<Duration> watchdog_period() const { return watchdog_period_; }

 private:
  struct Outbox;

  bool is_supervised_;
  std::optional<Duration> watchdog_period_;
  std::shared_ptr<Outbox> outbox_;
};

}  // namespace vx::os
