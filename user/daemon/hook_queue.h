// Runs the hooks of each router and group one at a time, in order. One that has hooks outstanding
// is noted in the ledger, so that the next daemon can tell them the true state.
#pragma once

#include "base/notices.h"
#include "os/ledger.h"
#include "runner/runner.h"
#include "vrrp/hook.h"

namespace vx::daemon {

struct HookSubject {
  std::string name;
  bool is_group = false;

  auto operator<=>(const HookSubject&) const = default;
  /// For the log.
  std::string title() const { return is_group ? "group " + name : name; }
};

struct HookTally {
  uint64_t runs = 0;
  uint64_t failures = 0;
  Notices notices;
};

struct Occasion {
  HookSubject subject;
  vrrp::State state = vrrp::State::initialize;
  bool is_before = false;  // The state is Active, and has not been entered yet.
  uint8_t priority = 0;
  const vrrp::Transition* transition = nullptr;
  std::shared_ptr<HookTally> tally;
};

class HookQueue : Immovable {
 public:
  static constexpr std::string_view kLedgerPrefix = "hooks ";

  HookQueue(runner::Runner& runner, Ledger& ledger) : runner_(runner), ledger_(ledger) {}
  ~HookQueue();

  /// Runs those of `hooks` that are for this occasion. If there are any it returns true, and calls
  /// `done` after the last.
  bool tell(const std::vector<vrrp::Hook>& hooks, const Occasion& occasion,
            Loop::Callback done = {});
  /// Whether the previous daemon ended with some of the subject's hooks outstanding.
  bool inherit(const HookSubject& subject);
  bool is_idle() const;

 private:
  struct Run {
    runner::Job job;
    std::string title;
    std::shared_ptr<HookTally> tally;
    Loop::Callback done;
  };

  void start_next(const HookSubject& subject);
  void finish(const HookSubject& subject, const runner::Outcome& outcome);

  runner::Runner& runner_;
  Ledger& ledger_;
  std::map<HookSubject, std::deque<Run>> queues_;  // The first of each is running.
};

}  // namespace vx::daemon
