#include "os/runner/fifo_table.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include <csignal>
#include <thread>

#include "os/process/accounts.h"
#include "os/runner/child.h"
#include "sys/error.h"
#include "sys/log.h"

namespace vx::os {
namespace {

constexpr int kFifoBytes = 1 << 20;  // Room for a transition of every router.
constexpr Duration kReaderPatience = 1s;
constexpr Duration kTimeToActOnLastLine = 100ms;

// A FIFO that cannot be given to its user is removed, so that the next attempt starts afresh.
void create_fifo(const std::string& path, const std::string& user) {
  const auto owner = user.empty() ? std::nullopt : find_account(user);
  if (!user.empty() && !owner)
    throw Error(fmt::format("there is no user {} to own {}", user, path));
  if (mkfifo(path.c_str(), 0600) != 0) {
    if (errno == EEXIST) return;
    throw system_error("create " + path, errno);
  }
  if (!owner || lchown(path.c_str(), owner->uid, owner->gid) == 0) return;
  const int code = errno;
  unlink(path.c_str());
  throw system_error(fmt::format("give {} to {}", path, user), code);
}

}  // namespace

FifoTable::~FifoTable() {
  for (const auto& [path, open] : all_) stop_reader(open);
}

JobOutcome FifoTable::serve(const Job& job) {
  try {
    if (job.fifo_action == Job::FifoAction::write) {
      write_line(job);
    } else if (job.fifo_action == Job::FifoAction::start_reader) {
      start_reader(job);
    } else if (const auto closed = all_.extract(job.fifo)) {
      stop_reader(closed.mapped());
    }
    return {job.id, true, {true}};
  } catch (const Error& error) {
    return {job.id, true, {false, error.what()}};
  }
}

// Someone may have put a new FIFO in the place of the one that is open.
FifoTable::Open& FifoTable::find_or_open(const Job& job) {
  Open& entry = all_[job.fifo];
  struct stat facts{};
  if (entry.fifo && fstat(entry.fifo.get(), &facts) == 0 && facts.st_nlink != 0) return entry;
  if (job.fifo_action == Job::FifoAction::write) create_fifo(job.fifo, job.user);
  if (lstat(job.fifo.c_str(), &facts) == 0 && !S_ISFIFO(facts.st_mode))
    throw Error(job.fifo + " is not a FIFO; remove it, or choose another path");
  Fd fifo(checked(open(job.fifo.c_str(), O_RDWR | O_NONBLOCK | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC),
                  "open " + job.fifo));
  if (fstat(fifo.get(), &facts) != 0 || !S_ISFIFO(facts.st_mode))
    throw Error(job.fifo + " was replaced while it was being opened");
  fcntl(fifo.get(), F_SETPIPE_SZ, kFifoBytes);  // If refused, the default will do.
  entry.fifo = std::move(fifo);
  return entry;
}

void FifoTable::write_line(const Job& job) {
  const Open& entry = find_or_open(job);
  const std::vector<std::string>& words = job.words;
  if (words.size() != 4) return;
  const std::string line = fmt::format("{} \"{}\" {} {}\n", words[0], words[1], words[2], words[3]);
  if (write(entry.fifo.get(), line.data(), line.size()) >= 0) return;
  throw errno == EAGAIN ? Error("it is full, because nothing reads it")
                        : system_error("write to " + job.fifo, errno);
}

void FifoTable::start_reader(const Job& job) {
  Open& entry = find_or_open(job);
  if (entry.reader != 0) return;
  entry.reader = checked(fork(), "start a process");
  if (entry.reader == 0) run_job_in_child(job, STDERR_FILENO, descriptors_);
}

void FifoTable::exited(pid_t pid) {
  for (auto& [path, open] : all_) {
    if (open.reader != pid) continue;
    open.reader = 0;
    log_warning("fifo", fmt::format("the reader of {} has ended; a reload starts it again", path));
  }
}

// The reader first gets time for the last lines, which tell it of the stop.
void FifoTable::stop_reader(const Open& open) {
  if (open.reader == 0) return;
  const TimePoint limit = std::chrono::steady_clock::now() + kReaderPatience;
  for (int unread = 0; ioctl(open.fifo.get(), FIONREAD, &unread) == 0 && unread > 0 &&
                       std::chrono::steady_clock::now() < limit;)
    std::this_thread::sleep_for(5ms);
  std::this_thread::sleep_for(kTimeToActOnLastLine);
  if (kill(-open.reader, SIGTERM) != 0) kill(open.reader, SIGTERM);
}

}  // namespace vx::os
