// Virtual time: it jumps from each event to the next.
#pragma once

#include <functional>
#include <map>
#include <utility>

#include "proto/base/time.h"

namespace vx::sim {

class Agenda {
 public:
  using Action = std::function<void()>;
  using Events = std::multimap<TimePoint, Action>;

  class Timer {
   public:
    Timer(Agenda& agenda, Action action) : agenda_(agenda), action_(std::move(action)) {}
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;
    ~Timer() { set(std::nullopt); }

    void set(Deadline deadline) {
      if (entry_) agenda_.events_.erase(*entry_);
      entry_.reset();
      if (!deadline) return;
      entry_ = agenda_.at(*deadline, [this] {
        entry_.reset();
        action_();
      });
    }
    Deadline deadline() const { return entry_ ? Deadline((*entry_)->first) : std::nullopt; }

   private:
    Agenda& agenda_;
    Action action_;
    std::optional<Events::iterator> entry_;
  };

  TimePoint now() const { return now_; }

  /// Events of one moment run in the order in which they were added.
  Events::iterator at(TimePoint time, Action action) {
    return events_.emplace(std::max(time, now_), std::move(action));
  }

  /// Runs the next event. If there is none by `limit`, moves the time there and returns false.
  bool step(TimePoint limit) {
    if (events_.empty() || events_.begin()->first > limit) {
      now_ = limit;
      return false;
    }
    const auto event = events_.extract(events_.begin());
    now_ = event.key();
    event.mapped()();
    return true;
  }

  /// Moves the time to `time` if no event comes first, and returns whether it has.
  bool skip_to(TimePoint time) {
    if (!events_.empty() && events_.begin()->first <= time) return false;
    now_ = time;
    return true;
  }

 private:
  TimePoint now_{1000s};
  Events events_;
};

}  // namespace vx::sim
