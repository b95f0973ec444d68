// The event loop: descriptors, timers and tasks, on one thread.
#pragma once

#include <functional>
#include <list>
#include <map>

#include "sys/clock.h"
#include "sys/poller.h"
#include "sys/timer_queue.h"

namespace vx {

class Loop : Immovable {
 public:
  using Callback = std::function<void()>;

  /// Calls back while `fd` is ready. Destroy it before closing `fd`; its own callback may do so.
  class Watch : Immovable {
   public:
    Watch(Loop& loop, int fd, Callback callback,
          Poller::Interest interest = Poller::Interest::readable);
    ~Watch();

   private:
    Loop& loop_;
    int fd_;
    uint64_t id_;
  };

  class Timer : Immovable {
   public:
    Timer(Loop& loop, Callback callback)
        : queue_(loop.timers_), id_(queue_.add(*this)), callback_(std::move(callback)) {}
    ~Timer() { queue_.remove(id_); }
    void set(Deadline deadline) { queue_.set(id_, deadline); }
    bool is_set() const { return queue_.is_set(id_); }

   private:
    friend Loop;
    TimerQueue<Timer>& queue_;
    TimerQueue<Timer>::Id id_;
    Callback callback_;
  };

  /// Work that can wait. Tasks run in the order in which they were posted, after input and timers.
  /// They get only a short slice of each turn of the loop, so that no number of tasks can delay an
  /// advert.
  class Task : Immovable {
   public:
    /// An urgent task is work that clients are waiting for. It runs before all routine tasks.
    enum class Rank : uint8_t { urgent, routine };

    Task(Loop& loop, Callback callback) : loop_(loop), callback_(std::move(callback)) {}
    ~Task() { cancel(); }
    /// If the task is already queued, this can only raise its rank.
    void post(Rank rank = Rank::routine);

   private:
    friend Loop;
    void cancel();

    Loop& loop_;
    Callback callback_;
    std::list<Task*>* queue_ = nullptr;  // Set while the task is queued.
    std::list<Task*>::iterator entry_;
  };

  /// `on_late` is told how long after its deadline a turn began, before any timer fires.
  Loop(const Clock& clock, Poller& poller, std::function<void(Duration)> on_late = {});

  const Clock& clock() const { return clock_; }
  TimePoint now() const { return clock_.now(); }

  /// Waits for something to do, and does it. Input that arrived before a timer was due is always
  /// read before that timer fires, however late the turn is. That way a stall of this host does not
  /// look like a silent peer.
  void turn();
  /// Whether this turn has used up its time slice. If so, work that can wait should be left to a
  /// task.
  bool is_busy() const { return now() > slice_ends_; }
  /// An idle core is slow to wake. So if `deadline` is very near, the loop spins until then instead
  /// of sleeping.
  void stay_awake_for(TimePoint deadline);

 private:
  bool has_tasks() const { return !urgent_tasks_.empty() || !tasks_.empty(); }
  void wait();
  void read_input();
  void run_tasks();

  const Clock& clock_;
  Poller& poller_;
  std::function<void(Duration)> on_late_;
  uint64_t last_id_ = 0;
  std::map<uint64_t, Callback> watches_;
  TimerQueue<Timer> timers_;
  std::list<Task*> urgent_tasks_;
  std::list<Task*> tasks_;
  TimePoint slice_ends_;
  TimePoint awake_until_;
};

}  // namespace vx
