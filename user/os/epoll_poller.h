// A Poller that uses epoll. It adds a timerfd, because epoll's own timeout counts only whole
// milliseconds.
#pragma once

#include <sys/epoll.h>

#include <span>
#include <vector>

#include "os/fd.h"
#include "sys/poller.h"

namespace vx::os {

class EpollPoller final : public Poller {
 public:
  EpollPoller();

  void add(int fd, Interest interest, uint64_t id) override;
  void remove(int fd) override;
  void sleep_until(Deadline deadline) override;
  void spin_until(TimePoint deadline) override;
  std::span<const uint64_t> ready() override;

 private:
  Fd epoll_;
  Fd alarm_;
  Deadline alarm_at_;
  size_t watched_ = 0;
  std::vector<epoll_event> events_;
  std::vector<uint64_t> ready_;
};

}  // namespace vx::os
