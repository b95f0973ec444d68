#include "runner/helper.h"

#include <sched.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <thread>

#include "os/error.h"
#include "os/log.h"
#include "os/process.h"
#include "runner/bridge_expiry.h"
#include "runner/mailbox.h"
#include "runner/task.h"

namespace vx::runner {
namespace {

constexpr int kDaemonSocket = 3;
constexpr Duration kExitPatience = 200ms;

Fd capture_child_signal() {
  std::ignore = std::signal(SIGCHLD, SIG_DFL);  // If it came ignored, no child could be waited for.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGCHLD);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return Fd(checked(signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC), "capture signals"));
}

class Supervisor : Immovable {
 public:
  Supervisor()
      : mailbox_(
            loop_, kDaemonSocket, [this](ByteView message) { start(decode_job(message)); },
            [this] { bridge_expiry_.expire_all(); }),
        child_watch_(loop_, child_signal_.get(), [this] { reap(); }) {
    getrlimit(RLIMIT_NOFILE, &descriptors_);
    raise_descriptor_limit();
  }

  void run() {
    while (mailbox_.is_open() || !tasks_.empty()) {
      loop_.turn();
      tasks_.remove_if([this](const Task& task) {
        return task.has_ended() || !(mailbox_.is_open() || task.outlives_daemon());
      });
    }
  }

 private:
  void start(Job job) {
    if (!job.bridge_entry.empty()) {
      bridge_expiry_.set(job.bridge_entry, Clock::now() + Duration(job.timeout_ns));
      return;
    }
    tasks_.emplace_back(loop_, std::move(job), descriptors_,
                        [this](const Outcome& outcome) { mailbox_.send(encode(outcome)); });
  }

  // Orphans of the jobs come here too.
  void reap() {
    signalfd_siginfo signal{};
    std::ignore = read(child_signal_.get(), &signal, sizeof(signal));
    for (;;) {
      siginfo_t how{};
      if (waitid(P_ALL, 0, &how, WEXITED | WNOHANG | WNOWAIT) != 0 || how.si_pid == 0) return;
      const auto task = std::ranges::find(tasks_, how.si_pid, &Task::pid);
      if (task != tasks_.end()) task->exited(how);
      waitpid(how.si_pid, nullptr, 0);
    }
  }

  Loop loop_{[](Duration) {}};
  rlimit descriptors_{};
  Fd child_signal_ = capture_child_signal();
  BridgeExpiry bridge_expiry_{loop_};
  Mailbox mailbox_;
  Loop::Watch child_watch_;
  std::list<Task> tasks_;
};

[[noreturn]] void supervise(int socket) {
  dup2(socket, kDaemonSocket);
  closefrom(kDaemonSocket + 1);
  prctl(PR_SET_NAME, "vrrp-xdp-runner");
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  const sched_param ordinary{};
  sched_setscheduler(0, SCHED_OTHER, &ordinary);
  try {
    capture_signals();  // Only to block them.
    Supervisor().run();
  } catch (const std::exception& error) {
    log_warning("runner", error.what());
    _exit(EXIT_FAILURE);
  }
  _exit(EXIT_SUCCESS);
}

}  // namespace

Helper::Helper() {
  std::array<int, 2> ends{};
  checked(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()), "make a socket pair");
  socket_ = Fd(ends[0]);
  const Fd theirs(ends[1]);
  pid_ = checked(fork(), "start the process that runs checks and hooks");
  if (pid_ != 0) return;
  socket_ = Fd();
  supervise(theirs.get());
}

Helper::~Helper() {
  socket_ = Fd();
  const TimePoint limit = Clock::now() + kExitPatience;
  while (waitpid(pid_, nullptr, WNOHANG) == 0 && Clock::now() < limit)
    std::this_thread::sleep_for(1ms);
}

}  // namespace vx::runner
