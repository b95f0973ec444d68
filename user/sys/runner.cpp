#include "sys/runner.h"

namespace vx {
namespace {

constexpr const char* kRunnerGone =
    "the process that runs checks and hooks has died, so checks keep their last result and no hook "
    "or provider runs; restart the daemon, which after SIGUSR2 moves nothing";

}  // namespace

Runner::Runner(Loop& loop, Process& process)
    : loop_(loop), give_up_timer_(loop, [this] { give_up(); }) {
  const auto on_close = [this] {
    log_warning("runner", kRunnerGone);
    give_up();
  };
  channel_ = process.connect_to_runner(loop, {std::bind_front(&Runner::deliver, this), on_close});
}

uint64_t Runner::run(Job job, Done done) {
  job.id = ++last_id_;
  waiting_[job.id] = std::move(done);
  channel_->send(job);
  if (!channel_->is_open()) give_up_timer_.set(loop_.now());
  return job.id;
}

void Runner::expire_bridge_entry(std::string entry, TimePoint at) {
  channel_->send({.timeout_ns = (at - loop_.now()).count(), .bridge_entry = std::move(entry)});
}

void Runner::deliver(const JobOutcome& outcome) {
  if (const auto entry = waiting_.extract(outcome.id)) entry.mapped()(outcome);
}

void Runner::give_up() {
  while (!waiting_.empty())
    deliver({.id = waiting_.begin()->first, .result = {false, "there is no process to run it"}});
}

std::optional<std::string> Runner::warning() const {
  return channel_->is_open() ? std::nullopt : std::optional<std::string>(kRunnerGone);
}

}  // namespace vx
