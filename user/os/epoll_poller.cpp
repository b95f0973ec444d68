#include "os/epoll_poller.h"

#include <poll.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <array>

#include "sys/error.h"

namespace vx::os {

EpollPoller::EpollPoller()
    : epoll_(checked(epoll_create1(EPOLL_CLOEXEC), "create an epoll instance")),
      alarm_(checked(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC), "create a timer")) {}

void EpollPoller::add(int fd, Interest interest, uint64_t id) {
  constexpr std::array<uint32_t, 4> kEvents{EPOLLIN, EPOLLOUT, EPOLLIN | EPOLLOUT, EPOLLHUP};
  epoll_event event{.events = kEvents.at(static_cast<size_t>(interest)), .data = {.u64 = id}};
  checked(epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd, &event), "watch a descriptor");
  watched_++;
}

void EpollPoller::remove(int fd) {
  epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, fd, nullptr);
  watched_--;
}

void EpollPoller::sleep_until(Deadline deadline) {
  if (deadline != alarm_at_) {  // Setting the timerfd also clears an earlier expiry.
    const Duration at = deadline ? deadline->time_since_epoch() : 0s;
    const itimerspec setting{.it_value = {.tv_sec = at / 1s, .tv_nsec = (at % 1s).count()}};
    checked(timerfd_settime(alarm_.get(), TFD_TIMER_ABSTIME, &setting, nullptr), "set a timer");
    alarm_at_ = deadline;
  }
  std::array<pollfd, 2> waits{{{epoll_.get(), POLLIN, 0}, {alarm_.get(), POLLIN, 0}}};
  if (poll(waits.data(), waits.size(), -1) < 0 && errno != EINTR)
    throw system_error("wait for events", errno);
}

void EpollPoller::spin_until(TimePoint deadline) {
  pollfd input{epoll_.get(), POLLIN, 0};
  while (std::chrono::steady_clock::now() < deadline && poll(&input, 1, 0) == 0) {
  }
}

std::span<const uint64_t> EpollPoller::ready() {
  events_.resize(watched_ + 1);
  const int count = epoll_wait(epoll_.get(), events_.data(), static_cast<int>(events_.size()), 0);
  ready_.clear();
  for (const epoll_event& event : std::span(events_).first(static_cast<size_t>(std::max(count, 0))))
    ready_.push_back(uint64_t{event.data.u64});
  return ready_;
}

}  // namespace vx::os
