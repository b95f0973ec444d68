#include "os/runner/runner_process.h"

#include <sched.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <list>
#include <thread>
#include <tuple>

#include "os/epoll_poller.h"
#include "os/linux_clock.h"
#include "os/process/scheduling.h"
#include "os/runner/bridge_expiry.h"
#include "os/runner/job_codec.h"
#include "os/runner/message_channel.h"
#include "os/runner/running_job.h"
#include "sys/error.h"
#include "sys/log.h"

namespace vx::os {
namespace {

constexpr int kDaemonSocket = 3;
constexpr Duration kExitPatience = 200ms;

Fd capture_child_signal() {
  // If SIGCHLD was inherited as ignored, children could not be waited for.
  std::ignore = std::signal(SIGCHLD, SIG_DFL);
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGCHLD);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return Fd(checked(signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC), "capture signals"));
}

class Supervisor : Immovable {
 public:
  Supervisor()
      : channel_(
            loop_, kDaemonSocket, [this](ByteView message) { start(decode_job(message)); },
            [this] { bridge_expiry_.expire_all(); }),
        child_watch_(loop_, child_signal_.get(), [this] { reap(); }) {
    getrlimit(RLIMIT_NOFILE, &descriptors_);
    raise_descriptor_limit();
  }

  void run() {
    while (channel_.is_open() || !jobs_.empty()) {
      loop_.turn();
      jobs_.remove_if([this](const RunningJob& job) {
        return job.has_ended() || !(channel_.is_open() || job.outlives_daemon());
      });
    }
  }

 private:
  void start(Job job) {
    if (!job.bridge_entry.empty()) {
      bridge_expiry_.set(job.bridge_entry,
                         std::chrono::steady_clock::now() + Duration(job.timeout_ns));
      return;
    }
    jobs_.emplace_back(loop_, std::move(job), descriptors_,
                       [this](const JobOutcome& outcome) { channel_.send(encode(outcome)); });
  }

  // The runner is a subreaper, so this also reaps processes that the jobs left behind.
  void reap() {
    signalfd_siginfo signal{};
    std::ignore = read(child_signal_.get(), &signal, sizeof(signal));
    for (;;) {
      siginfo_t how{};
      if (waitid(P_ALL, 0, &how, WEXITED | WNOHANG | WNOWAIT) != 0 || how.si_pid == 0) return;
      const auto job = std::ranges::find(jobs_, how.si_pid, &RunningJob::pid);
      if (job != jobs_.end()) job->exited(how);
      waitpid(how.si_pid, nullptr, 0);
    }
  }

  LinuxClock clock_;
  EpollPoller poller_;
  Loop loop_{clock_, poller_};
  rlimit descriptors_{};
  Fd child_signal_ = capture_child_signal();
  BridgeExpiry bridge_expiry_{loop_};
  MessageChannel channel_;
  Loop::Watch child_watch_;
  std::list<RunningJob> jobs_;
};

[[noreturn]] void supervise(int socket) {
  dup2(socket, kDaemonSocket);
  closefrom(kDaemonSocket + 1);
  prctl(PR_SET_NAME, "vrrp-xdp-runner");
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  const sched_param ordinary{};
  sched_setscheduler(0, SCHED_OTHER, &ordinary);
  try {
    capture_signals();  // This only blocks the signals; they are never read.
    Supervisor().run();
  } catch (const std::exception& error) {
    log_warning("runner", error.what());
    _exit(EXIT_FAILURE);
  }
  _exit(EXIT_SUCCESS);
}

}  // namespace

RunnerProcess::RunnerProcess() {
  std::array<int, 2> ends{};
  checked(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()), "make a socket pair");
  socket_ = Fd(ends[0]);
  const Fd theirs(ends[1]);
  pid_ = checked(fork(), "start the process that runs checks and hooks");
  if (pid_ != 0) return;
  socket_ = Fd();
  supervise(theirs.get());
}

RunnerProcess::~RunnerProcess() {
  socket_ = Fd();
  const TimePoint limit = std::chrono::steady_clock::now() + kExitPatience;
  while (waitpid(pid_, nullptr, WNOHANG) == 0 && std::chrono::steady_clock::now() < limit)
    std::this_thread::sleep_for(1ms);
}

}  // namespace vx::os
