// Spaces out the announcements of all routers on each interface, for switches that cannot take a
// burst.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "proto/base/address.h"
#include "sys/loop.h"

namespace vx {

class AnnouncementQueue : Immovable {
 public:
  using Send = std::function<void(const std::string& interface, const Address&)>;

  explicit AnnouncementQueue(Loop& loop) : loop_(loop), timer_(loop, [this] { send_due(); }) {}

  /// Sends now if the interface's last gap has passed. Nothing is sent once `send` has gone.
  void add(const std::shared_ptr<Send>& send, const std::string& interface, const Address& address,
           Duration gap) {
    if (waiting_.size() == kMostWaiting) return;
    TimePoint& free_at = free_at_[{interface, address.family()}];
    const TimePoint at = std::max(free_at, loop_.now());
    free_at = at + gap;
    waiting_.emplace(at, Waiting{send, interface, address});
    send_due();
  }

 private:
  static constexpr size_t kMostWaiting = 65536;

  struct Waiting {
    std::weak_ptr<Send> send;
    std::string interface;
    Address address;
  };

  void send_due() {
    while (!waiting_.empty() && waiting_.begin()->first <= loop_.now()) {
      const auto due = waiting_.extract(waiting_.begin());
      const auto& [weak, interface, address] = due.mapped();
      if (const auto send = weak.lock()) (*send)(interface, address);
    }
    timer_.set(waiting_.empty() ? std::nullopt : Deadline(waiting_.begin()->first));
  }

  Loop& loop_;
  std::map<std::pair<std::string, Family>, TimePoint> free_at_;
  std::multimap<TimePoint, Waiting> waiting_;
  Loop::Timer timer_;
};

}  // namespace vx
