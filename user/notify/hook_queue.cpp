#include "notify/hook_queue.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>

#include "proto/base/text.h"

namespace vx {
namespace {

using vrrp::Hook;

constexpr size_t kLongestQueue = 64;
constexpr Duration kFailureShownFor = 10min;

std::string undo_entry(const HookSubject& subject) {
  return fmt::format("{}{} {}", HookQueue::kUndoPrefix, subject.is_group ? "group" : "router",
                     to_hex(subject.name));
}

std::string keepalived_word(const HookEvent& hook_event) {
  constexpr std::array<const char*, vrrp::kStates> kStates{"STOP", "BACKUP", "MASTER", "FAULT"};
  const std::string state = kStates.at(static_cast<size_t>(hook_event.state));
  if (hook_event.occasion == Hook::Event::removed) return "DELETED";
  if (hook_event.occasion == Hook::Event::rival) return state + "_RX_LOWER_PRI";
  return hook_event.occasion == Hook::Event::priority ? state + "_PRIORITY" : state;
}

std::vector<std::string> arguments_for(const Hook& hook, const HookEvent& hook_event) {
  const auto& [name, is_group] = hook_event.subject;
  if (hook.arguments == Hook::Arguments::none) return {};
  if (hook.arguments == Hook::Arguments::state)
    return {name, std::string(to_string(hook_event.state))};
  return {is_group ? "GROUP" : "INSTANCE", name, keepalived_word(hook_event),
          std::to_string(hook_event.priority)};
}

}  // namespace

bool applies(const Hook& hook, const HookEvent& hook_event) {
  if (hook_event.occasion) return hook.events[static_cast<size_t>(*hook_event.occasion)];
  return hook_event.is_before ? hook.before_active
                              : hook.states[static_cast<size_t>(hook_event.state)];
}

Job job_for(const Hook& hook, const HookEvent& hook_event) {
  Job job{.words = hook.command,
          .user = hook.user,
          .timeout_ns = hook.limit(hook_event.is_before).count(),
          .is_hook = true,
          .outlives_daemon = true,
          .is_left_running = hook.is_left_running,
          .fifo = hook.fifo};
  std::ranges::move(arguments_for(hook, hook_event), std::back_inserter(job.words));
  const auto set = [&](std::string_view name, const auto& value) {
    job.environment.push_back(fmt::format("VRRP_XDP_{}={}", name, value));
  };
  set("KIND", hook_event.subject.is_group ? "group" : "router");
  set("NAME", hook_event.subject.name);
  set("STATE", hook_event.is_before ? "before-active" : to_string(hook_event.state));
  if (const auto& occasion = hook_event.occasion)
    set("EVENT", Hook::kEventNames.at(static_cast<size_t>(*occasion)));
  if (hook_event.epoch != 0) set("EPOCH", hook_event.epoch);
  if (const vrrp::Transition* transition = hook_event.transition) {
    set("FROM", to_string(transition->from));
    set("REASON", to_string(transition->cause.reason));
    set("DETAIL", transition->cause.detail);
  }
  return job;
}

void HookQueue::report_failure(const HookSubject& subject, HookTally& tally,
                               const std::string& text) const {
  tally.failures++;
  tally.notices.raise("hook", text, kFailureShownFor, clock_.now());
  log_warning(subject.title(), text);
}

HookQueue::~HookQueue() {
  undo_log_.discard(kUndoPrefix);
  // A second request to stop leaves hooks running. The next daemon must still wait for those.
  for (const auto& [subject, queue] : queues_) {
    if (queue.empty() && !unwritten_.contains(subject)) undo_log_.remove(undo_entry(subject));
  }
}

bool HookQueue::run(const std::vector<Hook>& hooks, const HookEvent& hook_event,
                    Loop::Callback done) {
  const HookSubject& subject = hook_event.subject;
  Pending* last = nullptr;
  for (const Hook& hook : hooks) {
    if (!applies(hook, hook_event)) continue;
    if (!hook.fifo.empty()) {
      write_line(hook, hook_event);
      continue;
    }
    std::deque<Pending>& queue = queues_[subject];
    if (queue.size() == kLongestQueue) {
      report_failure(subject, *hook_event.tally,
                     queue[1].title + " was skipped: too many are waiting");
      queue.erase(queue.begin() + 1);
    }
    // Only the program is logged, because the arguments may be secret.
    const std::string& program = hook.command.front();
    last = &queue.emplace_back(
        Pending{job_for(hook, hook_event),
                fmt::format("the hook {} for {}{}", program.substr(0, program.find(' ')),
                            hook_event.is_before ? "before-" : "", to_string(hook_event.state)),
                hook_event.tally});
    if (queue.size() == 1) start_next(subject);
  }
  if (last) last->done = std::move(done);
  return last != nullptr;
}

// A line waits for no program. The runner writes the lines in the order in which it gets them.
void HookQueue::write_line(const Hook& hook, const HookEvent& hook_event) {
  inherit(hook_event.subject);  // The entry may be the lock of a hook that is still running.
  if (!unwritten_.contains(hook_event.subject)) undo_log_.add(undo_entry(hook_event.subject));
  unwritten_.insert(hook_event.subject);
  runner_.run(
      job_for(hook, hook_event), [this, subject = hook_event.subject, tally = hook_event.tally,
                                  fifo = hook.fifo](const JobOutcome& outcome) {
        if (!outcome.result.passed)
          report_failure(subject, *tally,
                         fmt::format("a line for {} was lost: {}", fifo, outcome.result.detail));
        unwritten_.erase(unwritten_.find(subject));
        note_if_done(subject);
      });
}

void HookQueue::note_if_done(const HookSubject& subject) {
  if (!queues_.contains(subject) && !unwritten_.contains(subject))
    undo_log_.remove(undo_entry(subject));
}

bool HookQueue::inherit(const HookSubject& subject) {
  if (!undo_log_.inherit(undo_entry(subject))) return false;
  queues_.try_emplace(subject);
  return true;
}

bool HookQueue::is_idle() const {
  return unwritten_.empty() &&
         std::ranges::all_of(queues_, [](const auto& entry) { return entry.second.empty(); });
}

// The undo log entry is also the job's lock file, so the hook waits if a hook of the previous
// daemon is still running.
void HookQueue::start_next(const HookSubject& subject) {
  const std::string entry = undo_entry(subject);
  undo_log_.inherit(entry);
  undo_log_.add(entry);
  Job& job = queues_.at(subject).front().job;
  job.lock = undo_log_.file_of(entry);
  runner_.run(std::move(job), std::bind_front(&HookQueue::finish, this, subject));
}

void HookQueue::finish(const HookSubject& subject, const JobOutcome& outcome) {
  std::deque<Pending>& queue = queues_.at(subject);
  const Pending run = std::move(queue.front());
  queue.pop_front();
  run.tally->runs++;
  if (!outcome.result.passed)
    report_failure(subject, *run.tally, run.title + " failed: " + outcome.result.detail);
  if (queue.empty()) {
    queues_.erase(subject);
    note_if_done(subject);
  } else {
    start_next(subject);
  }
  if (run.done) run.done();
}

}  // namespace vx
