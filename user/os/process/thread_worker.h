// A Worker that starts a thread for each piece of work.
#pragma once

#include <functional>
#include <memory>

#include "sys/worker.h"

namespace vx::os {

class ThreadWorker final : public Worker {
 public:
  explicit ThreadWorker(Loop& loop);

  void run(const std::function<void()>& work, Loop::Callback done) override;
  bool try_run(const std::function<void()>& work, Loop::Callback done) override;

 private:
  struct Signal;

  std::shared_ptr<Signal> signal_;
  Loop::Callback done_;
  Loop::Watch watch_;
};

}  // namespace vx::os
