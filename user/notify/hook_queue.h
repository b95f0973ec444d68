// Runs the hooks of each router and group one at a time, in order. A router or group with hooks
// still to run is noted in the undo log, so that the next daemon can run its hooks with the current
// state.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "proto/base/notices.h"
#include "proto/vrrp/hook.h"
#include "state/undo_log.h"
#include "sys/runner.h"

namespace vx {

struct HookSubject {
  std::string name;
  bool is_group = false;

  auto operator<=>(const HookSubject&) const = default;
  /// The subject's name as the log shows it.
  std::string title() const { return is_group ? "group " + name : name; }
};

struct HookTally {
  uint64_t runs = 0;
  uint64_t failures = 0;
  Notices notices;
};

struct HookEvent {
  HookSubject subject;
  vrrp::State state = vrrp::State::initialize;
  bool is_before = false;  // The state is Active, and has not been entered yet.
  uint8_t priority = 0;
  const vrrp::Transition* transition = nullptr;
  std::shared_ptr<HookTally> tally;
  uint64_t epoch = 0;                         // 0 unless the router has had an arbiter's lease.
  std::optional<vrrp::Hook::Event> occasion;  // Unless it is a change of state.
};

bool applies(const vrrp::Hook& hook, const HookEvent& hook_event);
/// The job that runs the hook, still without its lock.
Job job_for(const vrrp::Hook& hook, const HookEvent& hook_event);

class HookQueue : Immovable {
 public:
  static constexpr std::string_view kUndoPrefix = "hooks ";

  HookQueue(const Clock& clock, Runner& runner, UndoLog& undo_log)
      : clock_(clock), runner_(runner), undo_log_(undo_log) {}
  ~HookQueue();

  /// Runs those of `hooks` that apply to this event. If there are any, it returns true and calls
  /// `done` after the last has ended.
  bool run(const std::vector<vrrp::Hook>& hooks, const HookEvent& hook_event,
           Loop::Callback done = {});
  /// Whether the previous daemon ended with some of the subject's hooks outstanding.
  bool inherit(const HookSubject& subject);
  bool is_idle() const;

 private:
  struct Pending {
    Job job;
    std::string title;
    std::shared_ptr<HookTally> tally;
    Loop::Callback done;
  };

  void report_failure(const HookSubject& subject, HookTally& tally, const std::string& text) const;
  void write_line(const vrrp::Hook& hook, const HookEvent& hook_event);
  void note_if_done(const HookSubject& subject);
  void start_next(const HookSubject& subject);
  void finish(const HookSubject& subject, const JobOutcome& outcome);

  const Clock& clock_;
  Runner& runner_;
  UndoLog& undo_log_;
  std::map<HookSubject, std::deque<Pending>> queues_;  // The first hook in each queue is running.
  std::multiset<HookSubject> unwritten_;  // One for each line that the runner has yet to write.
};

}  // namespace vx
