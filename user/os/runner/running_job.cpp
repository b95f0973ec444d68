#include "os/runner/running_job.h"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <string_view>
#include <utility>

#include "os/process/spawn.h"
#include "os/runner/child.h"
#include "os/runner/sandbox.h"
#include "proto/base/text.h"

namespace vx::os {
namespace {

constexpr size_t kOutputKept = 160;
constexpr Duration kLockPoll = 10ms;
// The time from SIGTERM to SIGKILL.
constexpr Duration kCheckGrace = 100ms;
constexpr Duration kHookGrace = 500ms;

}  // namespace

RunningJob::RunningJob(Loop& loop, Job job, const rlimit& descriptors,
                       std::function<void(const JobOutcome&)> on_end)
    : loop_(loop),
      job_(std::move(job)),
      descriptors_(descriptors),
      on_end_(std::move(on_end)),
      lock_(open(job_.lock.c_str(), O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC)),
      start_timer_(loop, [this] { start(); }),
      deadline_(loop, [this] { overdue(); }) {
  start_timer_.set(std::chrono::steady_clock::now());
}

// The wait for the lock needs no timeout, because the job that holds the lock has its own.
void RunningJob::start() {
  awaits_lock_ = lock_ && flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  if (awaits_lock_) {
    start_timer_.set(std::chrono::steady_clock::now() + kLockPoll);
    return;
  }
  try {
    spawn();
    deadline_.set(std::chrono::steady_clock::now() + Duration(job_.timeout_ns));
  } catch (const Error& error) {
    end(false, {false, error.what()});
  }
}

void RunningJob::spawn() {
  Pipe pipe = make_pipe("make a pipe");
  report_ = std::move(pipe.reader);
  checked(fcntl(report_.get(), F_SETFL, O_NONBLOCK), "set up a pipe");
  watch_.emplace(loop_, report_.get(), [this] { read_report(); });
  pid_ = checked(fork(), "start a process");
  if (pid_ == 0) run_job_in_child(job_, pipe.writer.get(), descriptors_);
}

void RunningJob::read_report() {
  std::array<char, 16384> chunk{};
  const ssize_t size = read(report_.get(), chunk.data(), chunk.size());
  if (size == 0) watch_.reset();
  if (size > 0)
    output_.append(chunk.data(), std::min(static_cast<size_t>(size), kOutputKept - output_.size()));
}

// The process may not have created its process group yet. If so, signal the process itself.
void RunningJob::signal_all(int signal) const {
  if (pid_ != 0 && kill(-pid_, signal) != 0) kill(pid_, signal);
}

// A process may not die even on SIGKILL, so the job ends without waiting for that.
void RunningJob::overdue() {
  if (job_.is_left_running) {
    end(true, {true, "left running"});
    return;
  }
  if (std::exchange(is_overdue_, true)) {
    signal_all(SIGKILL);
    end(true, timed_out());
    return;
  }
  signal_all(SIGTERM);
  deadline_.set(std::chrono::steady_clock::now() + (job_.is_hook ? kHookGrace : kCheckGrace));
}

void RunningJob::exited(const siginfo_t& how) {
  if (is_overdue_ || !job_.is_hook) signal_all(SIGKILL);
  read_report();
  end(true, is_overdue_ ? timed_out() : result_of(how));
}

health::Result RunningJob::timed_out() const {
  return {false, "did not finish within " + to_string(Duration(job_.timeout_ns))};
}

health::Result RunningJob::result_of(const siginfo_t& how) const {
  if (how.si_code != CLD_EXITED) return {false, fmt::format("killed by signal {}", how.si_status)};
  health::Result result{.passed = how.si_status == 0};
  std::string_view said = output_;
  if (job_.kind != health::Kind::command) {
    said = {std::from_chars(said.begin(), said.end(), result.number).ptr, said.end()};
    result.detail = one_line(said);
    return result;
  }
  result.detail = fmt::format("exit status {}", how.si_status);
  if (const std::string line = one_line(said); !result.passed && !line.empty())
    result.detail += ": " + line;
  if (!result.passed) result.detail += sandbox_note(job_, said);
  return result;
}

void RunningJob::end(bool ran, health::Result result) {
  ended_ = true;
  pid_ = 0;
  deadline_.set(std::nullopt);
  watch_.reset();
  // Unlock explicitly, because a process that was just forked may still share the descriptor.
  if (lock_) flock(lock_.get(), LOCK_UN);
  on_end_({job_.id, ran, std::move(result)});
}

}  // namespace vx::os
