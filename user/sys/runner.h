// The daemon's side of the process that runs checks, hooks and provider calls.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "sys/process.h"

namespace vx {

class Runner : Immovable {
 public:
  using Done = std::function<void(const JobOutcome&)>;

  Runner(Loop& loop, Process& process);

  /// Returns the job's number. `done` is called later, exactly once, unless the job is forgotten.
  uint64_t run(Job job, Done done);
  void forget(uint64_t id) { waiting_.erase(id); }
  /// Has the runner remove the entry at `at`, or sooner if the daemon dies. It replaces any earlier
  /// request for the same entry.
  void expire_bridge_entry(std::string entry, TimePoint at);
  std::optional<std::string> warning() const;

 private:
  void deliver(const JobOutcome& outcome);
  void give_up();

  Loop& loop_;
  std::unique_ptr<JobChannel> channel_;
  Loop::Timer give_up_timer_;
  uint64_t last_id_ = 0;
  std::map<uint64_t, Done> waiting_;
};

}  // namespace vx
