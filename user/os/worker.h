// Runs a job that may block, such as reading a file, away from the loop.
#pragma once

#include "os/loop.h"

namespace vx {

class Worker : Immovable {
 public:
  explicit Worker(Loop& loop);

  /// One job at a time. `job` runs on a thread of its own at normal priority, and may outlive the
  /// worker, so it must own all that it uses and throw nothing. `done` then runs on the loop.
  void run(const std::function<void()>& job, Loop::Callback done);
  /// For a job that needs the loop to go on. False, and nothing is run, if there is no thread.
  bool try_run(const std::function<void()>& job, Loop::Callback done);

 private:
  struct Signal;

  std::shared_ptr<Signal> signal_;
  Loop::Callback done_;
  Loop::Watch watch_;
};

}  // namespace vx
