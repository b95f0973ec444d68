// Runs work that may block, such as reading a file, away from the event loop.
#pragma once

#include <functional>

#include "sys/loop.h"

namespace vx {

class Worker : Immovable {
 public:
  virtual ~Worker() = default;

  /// One piece of work at a time. It runs on a thread of its own and may outlive the worker, so it
  /// must own all that it uses and throw nothing. `done` then runs on the loop. If the host has no
  /// thread to spare, the work runs on the loop too.
  virtual void run(const std::function<void()>& work, Loop::Callback done) = 0;
  /// For work that must not run on the loop. False, and nothing is run, if there is no thread.
  virtual bool try_run(const std::function<void()>& work, Loop::Callback done) = 0;
};

}  // namespace vx
