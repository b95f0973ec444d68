// The daemon's side of the helper.
#pragma once

#include "runner/helper.h"
#include "runner/job.h"
#include "runner/mailbox.h"

namespace vx::runner {

class Runner : Immovable {
 public:
  using Done = std::function<void(const Outcome&)>;

  Runner(Loop& loop, const Helper& helper);

  /// Returns the job's number. `done` is called later, exactly once, unless the job is forgotten.
  uint64_t run(Job job, Done done);
  /// Has the entry removed at that time, in place of any earlier one, or when the daemon ends.
  void expire_bridge_entry(std::string entry, TimePoint at);
  void forget(uint64_t id) { waiting_.erase(id); }
  std::optional<std::string> warning() const;

 private:
  void deliver(const Outcome& outcome);
  void give_up();

  Mailbox mailbox_;
  Loop::Timer give_up_timer_;
  uint64_t last_id_ = 0;
  std::map<uint64_t, Done> waiting_;
};

}  // namespace vx::runner
