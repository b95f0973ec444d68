// A probe that runs at each interval, never more than one run at a time.
#pragma once

#include <algorithm>
#include <string>
#include <utility>

#include "track/probe.h"

namespace vx {

class PolledProbe : public Probe {
 public:
  void run_again_since(TimePoint time) final {
    if (started_at_ >= time) return;
    next_at_ = std::min(next_at_, loop.now());
    if (!is_running_) timer_.set(next_at_);
  }
  TimePoint result_started_at() const final { return result_started_at_; }

 protected:
  PolledProbe(Loop& in, const health::Settings& with, Listener listener)
      : loop(in), settings(with), listener_(std::move(listener)), timer_(in, [this] {
          started_at_ = loop.now();
          next_at_ = started_at_ + settings.interval;
          is_running_ = true;
          start();
        }) {
    timer_.set(loop.now());
  }

  /// Starts a run, which must end with one of the next two calls.
  virtual void start() = 0;
  void finish(const health::Result& result) {
    schedule();
    result_started_at_ = started_at_;
    listener_.on_result(result);
  }
  void finish_with_no_result(const std::string& why) {
    schedule();
    listener_.on_no_result(why);
  }
  bool is_running() const { return is_running_; }

  Loop& loop;
  const health::Settings& settings;

 private:
  void schedule() {
    is_running_ = false;
    timer_.set(std::max(next_at_, loop.now()));
  }

  Listener listener_;
  Loop::Timer timer_;
  bool is_running_ = false;
  TimePoint started_at_;
  TimePoint next_at_;
  TimePoint result_started_at_;
};

}  // namespace vx
