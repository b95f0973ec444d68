#include "sys/loop.h"

#include <algorithm>
#include <utility>

namespace vx {
namespace {

constexpr Duration kSlice = 1ms;

}  // namespace

Loop::Watch::Watch(Loop& loop, int fd, Callback callback, Poller::Interest interest)
    : loop_(loop), fd_(fd), id_(++loop.last_id_) {
  loop_.poller_.add(fd_, interest, id_);
  loop_.watches_[id_] = std::move(callback);
}

Loop::Watch::~Watch() {
  loop_.poller_.remove(fd_);
  loop_.watches_.erase(id_);
}

void Loop::Task::post(Rank rank) {
  if (rank == Rank::urgent && queue_ == &loop_.tasks_) cancel();
  if (queue_) return;
  queue_ = rank == Rank::urgent ? &loop_.urgent_tasks_ : &loop_.tasks_;
  entry_ = queue_->insert(queue_->end(), this);
}

void Loop::Task::cancel() {
  if (queue_) std::exchange(queue_, nullptr)->erase(entry_);
}

Loop::Loop(const Clock& clock, Poller& poller, std::function<void(Duration)> on_late)
    : clock_(clock), poller_(poller), on_late_(std::move(on_late)) {}

void Loop::turn() {
  if (!has_tasks()) wait();
  const TimePoint start = now();
  slice_ends_ = start + kSlice;
  if (const Deadline first = timers_.next(); on_late_ && first && *first < start)
    on_late_(start - *first);
  read_input();
  while (const Timer* timer = timers_.take_due(start)) timer->callback_();
  run_tasks();
}

void Loop::stay_awake_for(TimePoint deadline) {
  if (deadline < now() + kSlice) awake_until_ = std::max(awake_until_, deadline);
}

void Loop::wait() {
  const Deadline next = timers_.next();
  if (next && *next <= awake_until_) {
    poller_.spin_until(*next);
  } else {
    poller_.sleep_until(next);
  }
}

void Loop::read_input() {
  for (const uint64_t id : poller_.ready()) {
    const auto found = watches_.find(id);
    if (found == watches_.end()) continue;
    const Callback callback = found->second;  // A copy, since it may destroy its own watch.
    callback();
  }
}

void Loop::run_tasks() {
  slice_ends_ = now() + kSlice;
  while (has_tasks()) {
    Task& task = *(urgent_tasks_.empty() ? tasks_ : urgent_tasks_).front();
    task.cancel();
    task.callback_();
    if (is_busy()) return;
  }
}

}  // namespace vx
