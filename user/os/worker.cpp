#include "os/worker.h"

#include <sys/eventfd.h>

#include <atomic>
#include <thread>

#include "os/error.h"

namespace vx {

struct Worker::Signal {
  Fd event{checked(eventfd(0, EFD_CLOEXEC), "create an event")};
  std::atomic<bool> finished = false;  // Orders the job's writes before the loop's reads.

  void raise() {
    finished = true;
    eventfd_write(event.get(), 1);
  }
};

Worker::Worker(Loop& loop)
    : signal_(std::make_shared<Signal>()), watch_(loop, signal_->event.get(), [this] {
        eventfd_t count = 0;
        eventfd_read(signal_->event.get(), &count);
        if (signal_->finished.exchange(false)) std::exchange(done_, {})();
      }) {}

// If the host is out of threads, a wait is better than the end of the daemon.
void Worker::run(const std::function<void()>& job, Loop::Callback done) {
  if (try_run(job, std::move(done))) return;
  job();
  signal_->raise();
}

bool Worker::try_run(const std::function<void()>& job, Loop::Callback done) {
  done_ = std::move(done);
  try {
    std::thread([signal = signal_, job] {
      job();
      signal->raise();
    }).detach();
    return true;
  } catch (const std::system_error&) {
    return false;
  }
}

}  // namespace vx
