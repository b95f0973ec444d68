#include "os/process/thread_worker.h"

#include <sys/eventfd.h>

#include <atomic>
#include <thread>
#include <utility>

#include "os/fd.h"
#include "sys/error.h"

namespace vx::os {

struct ThreadWorker::Signal {
  Fd event{checked(eventfd(0, EFD_CLOEXEC), "create an event")};
  std::atomic<bool> finished = false;  // Orders the work's writes before the loop's reads.

  void raise() {
    finished = true;
    eventfd_write(event.get(), 1);
  }
};

ThreadWorker::ThreadWorker(Loop& loop)
    : signal_(std::make_shared<Signal>()), watch_(loop, signal_->event.get(), [this] {
        eventfd_t count = 0;
        eventfd_read(signal_->event.get(), &count);
        if (signal_->finished.exchange(false)) std::exchange(done_, {})();
      }) {}

// If no thread can be started, the work runs on the loop. Blocking the loop is better than ending
// the daemon.
void ThreadWorker::run(const std::function<void()>& work, Loop::Callback done) {
  if (try_run(work, std::move(done))) return;
  work();
  signal_->raise();
}

bool ThreadWorker::try_run(const std::function<void()>& work, Loop::Callback done) {
  done_ = std::move(done);
  try {
    std::thread([signal = signal_, work] {
      work();
      signal->raise();
    }).detach();
    return true;
  } catch (const std::system_error&) {
    return false;
  }
}

}  // namespace vx::os
