#include "runner/task.h"

#include <fcntl.h>
#include <sys/file.h>

#include <charconv>
#include <cstring>

#include "base/text.h"
#include "os/error.h"
#include "os/spawn.h"
#include "runner/child.h"
#include "runner/sandbox.h"

namespace vx::runner {
namespace {

constexpr size_t kOutputKept = 160;
constexpr Duration kLockPoll = 10ms;
// From SIGTERM to SIGKILL.
constexpr Duration kCheckGrace = 100ms;
constexpr Duration kHookGrace = 500ms;

}  // namespace

Task::Task(Loop& loop, Job job, const rlimit& descriptors,
           std::function<void(const Outcome&)> on_end)
    : loop_(loop),
      job_(std::move(job)),
      descriptors_(descriptors),
      on_end_(std::move(on_end)),
      lock_(open(job_.lock.c_str(), O_RDONLY | O_NOFOLLOW | O_CLOEXEC)),
      start_timer_(loop, [this] { start(); }),
      deadline_(loop, [this] { overdue(); }) {
  start_timer_.set(Clock::now());
}

// Whoever has the lock is under a deadline too.
void Task::start() {
  if (lock_ && flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    start_timer_.set(Clock::now() + kLockPoll);
    return;
  }
  try {
    spawn();
    deadline_.set(Clock::now() + Duration(job_.timeout_ns));
  } catch (const Error& error) {
    end(false, {false, error.what()});
  }
}

void Task::spawn() {
  Pipe pipe = make_pipe("make a pipe");
  report_ = std::move(pipe.reader);
  checked(fcntl(report_.get(), F_SETFL, O_NONBLOCK), "set up a pipe");
  watch_.emplace(loop_, report_.get(), [this] { read_report(); });
  pid_ = checked(fork(), "start a process");
  if (pid_ == 0) become(job_, pipe.writer.get(), descriptors_);
}

void Task::read_report() {
  std::array<char, 16384> chunk{};
  const ssize_t size = read(report_.get(), chunk.data(), chunk.size());
  if (size == 0) watch_.reset();
  if (size > 0)
    output_.append(chunk.data(), std::min(static_cast<size_t>(size), kOutputKept - output_.size()));
}

// The process may not have made its group yet.
void Task::signal_all(int signal) const {
  if (pid_ != 0 && kill(-pid_, signal) != 0) kill(pid_, signal);
}

// Even SIGKILL may take for ever, so its effect is not waited for.
void Task::overdue() {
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
  deadline_.set(Clock::now() + (job_.is_hook ? kHookGrace : kCheckGrace));
}

void Task::exited(const siginfo_t& how) {
  if (is_overdue_ || !job_.is_hook) signal_all(SIGKILL);
  read_report();
  end(true, is_overdue_ ? timed_out() : result_of(how));
}

health::Result Task::timed_out() const {
  return {false, "did not finish within " + to_string(Duration(job_.timeout_ns))};
}

health::Result Task::result_of(const siginfo_t& how) const {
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

void Task::end(bool ran, health::Result result) {
  ended_ = true;
  pid_ = 0;
  deadline_.set(std::nullopt);
  watch_.reset();
  if (lock_) flock(lock_.get(), LOCK_UN);  // A process just forked may still share the descriptor.
  on_end_({job_.id, ran, std::move(result)});
}

}  // namespace vx::runner
