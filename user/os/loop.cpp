#include "os/loop.h"

#include <poll.h>
#include <sys/timerfd.h>

#include <array>
#include <span>
#include <vector>

#include "os/error.h"

namespace vx {
namespace {

constexpr Duration kSlice = 1ms;

}  // namespace

Loop::Watch::Watch(Loop& loop, int fd, Callback callback, uint32_t events)
    : loop_(loop), fd_(fd), id_(++loop.last_id_) {
  epoll_event event{.events = events, .data = {.u64 = id_}};
  checked(epoll_ctl(loop_.epoll_.get(), EPOLL_CTL_ADD, fd_, &event), "watch a descriptor");
  loop_.watches_[id_] = std::move(callback);
}

Loop::Watch::~Watch() {
  epoll_ctl(loop_.epoll_.get(), EPOLL_CTL_DEL, fd_, nullptr);
  loop_.watches_.erase(id_);
}

void Loop::Timer::set(Deadline deadline) {
  if (entry_) loop_.timers_.erase(*entry_);
  entry_.reset();
  if (deadline) entry_ = loop_.timers_.emplace(*deadline, this);
}

void Loop::Chore::post() {
  if (!entry_) entry_ = loop_.chores_.insert(loop_.chores_.end(), this);
}

void Loop::Chore::cancel() {
  if (entry_) loop_.chores_.erase(*entry_);
  entry_.reset();
}

Loop::Loop(std::function<void(Duration)> on_late)
    : on_late_(std::move(on_late)),
      epoll_(checked(epoll_create1(EPOLL_CLOEXEC), "create an epoll instance")),
      alarm_(checked(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC), "create a timer")) {}

void Loop::turn() {
  wait();
  const TimePoint now = Clock::now();
  slice_ends_ = now + kSlice;
  if (alarm_at_ && *alarm_at_ < now) on_late_(now - *alarm_at_);
  read_input();
  while (!timers_.empty() && timers_.begin()->first <= now) {
    Timer& timer = *timers_.begin()->second;
    timer.set(std::nullopt);
    timer.callback_();
  }
  do_chores();
}

bool Loop::is_busy() const { return Clock::now() > slice_ends_; }

void Loop::do_chores() {
  slice_ends_ = Clock::now() + kSlice;
  while (!chores_.empty()) {
    Chore& chore = *chores_.front();
    chore.cancel();
    chore.callback_();
    if (is_busy()) return;
  }
}

void Loop::wait() {
  const Deadline next = timers_.empty() ? std::nullopt : Deadline(timers_.begin()->first);
  if (next != alarm_at_) {  // Setting the alarm also silences it.
    const Duration at = next ? next->time_since_epoch() : 0s;
    const itimerspec setting{.it_value = {.tv_sec = at / 1s, .tv_nsec = (at % 1s).count()}};
    checked(timerfd_settime(alarm_.get(), TFD_TIMER_ABSTIME, &setting, nullptr), "set a timer");
    alarm_at_ = next;
  }
  std::array<pollfd, 2> waits{{{epoll_.get(), POLLIN, 0}, {alarm_.get(), POLLIN, 0}}};
  if (poll(waits.data(), waits.size(), chores_.empty() ? -1 : 0) < 0 && errno != EINTR) {
    throw system_error("wait for events", errno);
  }
}

void Loop::read_input() {
  std::vector<epoll_event> ready(watches_.size() + 1);
  const int count = epoll_wait(epoll_.get(), ready.data(), static_cast<int>(ready.size()), 0);
  for (const epoll_event& event : std::span(ready).first(static_cast<size_t>(std::max(count, 0)))) {
    const uint64_t id = event.data.u64;
    const auto found = watches_.find(id);
    if (found == watches_.end()) continue;
    const Callback callback = found->second;  // A copy, since it may destroy its own watch.
    callback();
  }
}

}  // namespace vx
