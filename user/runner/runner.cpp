#include "runner/runner.h"

#include "os/log.h"

namespace vx::runner {
namespace {

constexpr const char* kHelperGone =
    "the process that runs checks and hooks has died, so checks keep their last result and no hook "
    "or provider runs; restart the daemon, which after SIGUSR2 moves nothing";

}  // namespace

Runner::Runner(Loop& loop, const Helper& helper)
    : mailbox_(
          loop, helper.socket(), [this](ByteView message) { deliver(decode_outcome(message)); },
          [this] {
            log_warning("runner", kHelperGone);
            give_up();
          }),
      give_up_timer_(loop, [this] { give_up(); }) {}

uint64_t Runner::run(Job job, Done done) {
  job.id = ++last_id_;
  waiting_[job.id] = std::move(done);
  mailbox_.send(encode(job));
  if (!mailbox_.is_open()) give_up_timer_.set(Clock::now());
  return job.id;
}

void Runner::expire_bridge_entry(std::string entry, TimePoint at) {
  mailbox_.send(
      encode(Job{.timeout_ns = (at - Clock::now()).count(), .bridge_entry = std::move(entry)}));
}

void Runner::deliver(const Outcome& outcome) {
  if (const auto entry = waiting_.extract(outcome.id)) entry.mapped()(outcome);
}

void Runner::give_up() {
  while (!waiting_.empty())
    deliver({.id = waiting_.begin()->first, .result = {false, "there is no process to run it"}});
}

std::optional<std::string> Runner::warning() const {
  return mailbox_.is_open() ? std::nullopt : std::optional<std::string>(kHelperGone);
}

}  // namespace vx::runner
