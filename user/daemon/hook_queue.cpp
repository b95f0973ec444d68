#include "daemon/hook_queue.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "os/log.h"

namespace vx::daemon {
namespace {

using vrrp::Hook;

constexpr size_t kLongestQueue = 64;
constexpr Duration kFailureShownFor = 10min;

std::string ledger_entry(const HookSubject& subject) {
  return fmt::format("{}{} {}", HookQueue::kLedgerPrefix, subject.is_group ? "group" : "router",
                     to_hex(subject.name));
}

std::vector<std::string> arguments_for(const Hook& hook, const Occasion& occasion) {
  constexpr std::array<const char*, vrrp::kStates> kKeepalivedStates{"STOP", "BACKUP", "MASTER",
                                                                     "FAULT"};
  const auto& [name, is_group] = occasion.subject;
  if (hook.arguments == Hook::Arguments::none) return {};
  if (hook.arguments == Hook::Arguments::state)
    return {name, std::string(to_string(occasion.state))};
  return {is_group ? "GROUP" : "INSTANCE", name,
          kKeepalivedStates.at(static_cast<size_t>(occasion.state)),
          std::to_string(occasion.priority)};
}

runner::Job job_for(const Hook& hook, const Occasion& occasion) {
  runner::Job job{.words = hook.command,
                  .user = hook.user,
                  .timeout_ns = hook.limit(occasion.is_before).count(),
                  .is_hook = true,
                  .outlives_daemon = true,
                  .is_left_running = hook.is_left_running};
  std::ranges::move(arguments_for(hook, occasion), std::back_inserter(job.words));
  const auto set = [&](std::string_view name, const auto& value) {
    job.environment.push_back(fmt::format("VRRP_XDP_{}={}", name, value));
  };
  set("KIND", occasion.subject.is_group ? "group" : "router");
  set("NAME", occasion.subject.name);
  set("STATE", occasion.is_before ? "before-active" : to_string(occasion.state));
  if (const vrrp::Transition* transition = occasion.transition) {
    set("FROM", to_string(transition->from));
    set("REASON", to_string(transition->cause.reason));
    set("DETAIL", transition->cause.detail);
  }
  return job;
}

void report_failure(const HookSubject& subject, HookTally& tally, const std::string& text) {
  tally.failures++;
  tally.notices.raise("hook", text, kFailureShownFor, Clock::now());
  log_warning(subject.title(), text);
}

}  // namespace

HookQueue::~HookQueue() {
  for (const auto& [subject, queue] : queues_) ledger_.remove(ledger_entry(subject));
}

bool HookQueue::tell(const std::vector<Hook>& hooks, const Occasion& occasion,
                     Loop::Callback done) {
  const HookSubject& subject = occasion.subject;
  Run* last = nullptr;
  for (const Hook& hook : hooks) {
    if (!(occasion.is_before ? hook.before_active
                             : hook.states[static_cast<size_t>(occasion.state)]))
      continue;
    std::deque<Run>& queue = queues_[subject];
    if (queue.size() == kLongestQueue) {
      report_failure(subject, *occasion.tally,
                     queue[1].title + " was skipped: too many are waiting");
      queue.erase(queue.begin() + 1);
    }
    const std::string& program = hook.command.front();  // The arguments may be secret.
    last = &queue.emplace_back(
        Run{job_for(hook, occasion),
            fmt::format("the hook {} for {}{}", program.substr(0, program.find(' ')),
                        occasion.is_before ? "before-" : "", to_string(occasion.state)),
            occasion.tally});
    if (queue.size() == 1) start_next(subject);
  }
  if (last) last->done = std::move(done);
  return last != nullptr;
}

bool HookQueue::inherit(const HookSubject& subject) {
  if (!ledger_.inherit(ledger_entry(subject))) return false;
  queues_.try_emplace(subject);
  return true;
}

bool HookQueue::is_idle() const {
  return std::ranges::all_of(queues_, [](const auto& entry) { return entry.second.empty(); });
}

// The entry is also the lock, which a hook of the previous daemon may still hold.
void HookQueue::start_next(const HookSubject& subject) {
  const std::string entry = ledger_entry(subject);
  ledger_.inherit(entry);
  ledger_.add(entry);
  runner::Job& job = queues_.at(subject).front().job;
  job.lock = ledger_.file_of(entry);
  runner_.run(std::move(job), std::bind_front(&HookQueue::finish, this, subject));
}

void HookQueue::finish(const HookSubject& subject, const runner::Outcome& outcome) {
  std::deque<Run>& queue = queues_.at(subject);
  const Run run = std::move(queue.front());
  queue.pop_front();
  run.tally->runs++;
  if (!outcome.result.passed)
    report_failure(subject, *run.tally, run.title + " failed: " + outcome.result.detail);
  if (queue.empty()) {
    ledger_.remove(ledger_entry(subject));
    queues_.erase(subject);
  } else {
    start_next(subject);
  }
  if (run.done) run.done();
}

}  // namespace vx::daemon
