#include "os/process/service_manager.h"

#include <fmt/format.h>
#include <systemd/sd-daemon.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>
#include <utility>

namespace vx::os {
namespace {

constexpr int kReportsPerWatchdog = 4;
constexpr Duration kRetryPause = 100ms;
constexpr Duration kLastReportPatience = 500ms;

}  // namespace

/// Shared with the thread, which may be stuck in sd_notify when the daemon ends.
struct ServiceManager::Outbox {
  std::mutex mutex;
  std::condition_variable changed;
  std::string states;     // The lines that have not been sent yet.
  bool is_alive = false;  // The loop has asked for a WATCHDOG=1 that has not been sent yet.
  bool has_thread = false;

  void send_all() {
    std::unique_lock lock(mutex);
    while (!states.empty() || is_alive) {
      const size_t sent = states.size();
      const std::string message = states + (std::exchange(is_alive, false) ? "WATCHDOG=1\n" : "");
      lock.unlock();
      const bool failed = sd_notify(0, message.c_str()) < 0;
      if (failed) std::this_thread::sleep_for(kRetryPause);
      lock.lock();
      if (!failed) states.erase(0, sent);
    }
    has_thread = false;
    changed.notify_all();
  }
};

ServiceManager::ServiceManager()
    : is_supervised_(secure_getenv("NOTIFY_SOCKET")), outbox_(std::make_shared<Outbox>()) {
  uint64_t microseconds = 0;
  if (is_supervised_ && sd_watchdog_enabled(0, &microseconds) > 0)
    watchdog_period_ =
        Duration(std::min<uint64_t>(microseconds, UINT32_MAX) * 1us) / kReportsPerWatchdog;
}

ServiceManager::~ServiceManager() {
  std::unique_lock lock(outbox_->mutex);
  outbox_->changed.wait_for(lock, kLastReportPatience, [&] { return !outbox_->has_thread; });
}

void ServiceManager::report(ServiceState state) {
  if (!is_supervised_) return;
  const std::scoped_lock lock(outbox_->mutex);
  if (state == ServiceState::ready) outbox_->states += "READY=1\n";
  if (state == ServiceState::stopping) outbox_->states += "STOPPING=1\n";
  outbox_->is_alive = watchdog_period_.has_value();
  if (outbox_->has_thread) return;
  try {
    std::thread([outbox = outbox_] { outbox->send_all(); }).detach();
    outbox_->has_thread = true;
  } catch (const std::system_error& error) {
    log_warning("systemd", fmt::format("cannot start a thread to report to it: {}", error.what()));
  }
}

}  // namespace vx::os
