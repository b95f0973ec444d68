#include "os/worker.h"

#include <sys/eventfd.h>

#include <atomic>
#include <thread>

#include "os/error.h"

namespace vx {

struct Worker::Signal {
  Fd event{checked(eventfd(0, EFD_CLOEXEC), "create an event")};
  std::atomic<bool> finished = false;  // Orders the job's writes before the loop's reads.
};

Worker::Worker(Loop& loop)
    : signal_(std::make_shared<Signal>()), watch_(loop, signal_->event.get(), [this] {
        eventfd_t count = 0;
        eventfd_read(signal_->event.get(), &count);
        if (signal_->finished.exchange(false)) std::exchange(done_, {})();
      }) {}

void Worker::run(std::function<void()> job, Loop::Callback done) {
  done_ = std::move(done);
  const auto work = [signal = signal_, task = std::move(job)] {
    task();
    signal->finished = true;
    eventfd_write(signal->event.get(), 1);
  };
  try {
    std::thread(work).detach();
  } catch (const std::system_error&) {
    work();  // The host is out of threads, and a wait is better than the end of the daemon.
  }
}

}  // namespace vx
