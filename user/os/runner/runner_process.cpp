#include "os/runner/runner_process.h"

#include <fcntl.h>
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
#include "os/runner/fifo_table.h"
#include "os/runner/job_codec.h"
#include "os/runner/message_channel.h"
#include "os/runner/running_job.h"
#include "os/socket/socket.h"
#include "proto/base/notices.h"
#include "sys/error.h"
#include "sys/log.h"

namespace vx::os {
namespace {

// The runner's ends of RunnerProcess::sockets_.
constexpr int kJobSocket = 3;
constexpr int kFileSocket = 4;
constexpr int kConfigSocket = 5;
constexpr int kFileQueueBytes = 8 << 20;  // Room for the undo log's entries of a large failover.
// A configuration comes in pieces of this size, and ends with a shorter one.
constexpr size_t kPieceSize = 65536;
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
  explicit Supervisor(Guard* guard)
      : guard_(guard),
        channel_(
            loop_, kJobSocket, [this](ByteView message) { start(decode_job(message)); },
            [this] { bridge_expiry_.expire_all(); }),
        files_(loop_, kFileSocket, std::bind_front(&Supervisor::change_files, this), [] {}),
        configuration_(
            loop_, kConfigSocket, [this](ByteView) { send_configuration(); }, [] {}),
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
    files_.read_all();
  }

 private:
  void start(Job job) {
    if (!job.bridge_entry.empty()) {
      bridge_expiry_.set(job.bridge_entry,
                         std::chrono::steady_clock::now() + Duration(job.timeout_ns));
      return;
    }
    if (guard_ && !guard_->permits(job)) {
      const char* refusal = "refused to run a job that the configuration does not have";
      if (logged_.may_log("job", loop_.now())) log_warning("runner", refusal);
      channel_.send(encode(JobOutcome{job.id, false, {false, refusal}}));
      return;
    }
    if (!job.fifo.empty()) {
      channel_.send(encode(fifos_.serve(job)));
      return;
    }
    files_.read_all();  // The daemon has asked for the job's lock file before the job.
    jobs_.emplace_back(loop_, std::move(job), descriptors_,
                       [this](const JobOutcome& outcome) { channel_.send(encode(outcome)); });
  }

  void change_files(ByteView request) {
    if (!guard_) return;
    const Strings answer = guard_->change_files(unpack(request), files_.has_peer_gone());
    if (!answer.empty()) files_.send(pack(answer));
  }

  // Each piece starts with a spare byte, because an empty message would look like the end.
  void send_configuration() {
    const Bytes whole = guard_ ? pack(guard_->load_configuration()) : Bytes{};
    for (size_t start = 0; start <= whole.size(); start += kPieceSize) {
      Bytes piece{0};
      append(piece, ByteView(whole).subspan(start, std::min(kPieceSize, whole.size() - start)));
      configuration_.send(std::move(piece));
    }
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
      fifos_.exited(how.si_pid);
      waitpid(how.si_pid, nullptr, 0);
    }
  }

  Guard* guard_;
  Notices logged_;
  LinuxClock clock_;
  EpollPoller poller_;
  Loop loop_{clock_, poller_};
  rlimit descriptors_{};
  Fd child_signal_ = capture_child_signal();
  BridgeExpiry bridge_expiry_{loop_};
  MessageChannel channel_;
  MessageChannel files_;
  MessageChannel configuration_;
  Loop::Watch child_watch_;
  FifoTable fifos_{descriptors_};
  std::list<RunningJob> jobs_;
};

[[noreturn]] void supervise(const std::array<Fd, 3>& ends, Guard* guard) {
  // The ends are first moved out of the way, because one may have the number that another is to
  // get.
  std::array<int, 3> moved{};
  for (size_t i = 0; i < ends.size(); i++)
    moved.at(i) = fcntl(ends.at(i).get(), F_DUPFD, kConfigSocket + 1);
  for (size_t i = 0; i < ends.size(); i++) dup2(moved.at(i), kJobSocket + static_cast<int>(i));
  closefrom(kConfigSocket + 1);
  prctl(PR_SET_NAME, "vrrp-xdp-runner");
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  const sched_param ordinary{};
  sched_setscheduler(0, SCHED_OTHER, &ordinary);
  try {
    capture_signals();  // This only blocks the signals; they are never read.
    Supervisor(guard).run();
  } catch (const std::exception& error) {
    log_warning("runner", error.what());
    _exit(EXIT_FAILURE);
  }
  _exit(EXIT_SUCCESS);
}

}  // namespace

RunnerProcess::RunnerProcess(Guard* guard) {
  std::array<Fd, 3> theirs;
  for (size_t i = 0; i < theirs.size(); i++) {
    std::array<int, 2> ends{};
    checked(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()),
            "make a socket pair");
    sockets_.at(i) = Fd(ends[0]);
    theirs.at(i) = Fd(ends[1]);
  }
  enlarge_buffers(file_socket(), kFileQueueBytes);
  pid_ = checked(fork(), "start the process that runs checks and hooks");
  if (pid_ != 0) return;
  sockets_ = {};
  supervise(theirs, guard);
}

Strings RunnerProcess::load_configuration(int config_socket) {
  const uint8_t request = 0;
  send(config_socket, &request, sizeof(request), MSG_NOSIGNAL);
  for (Bytes whole;;) {
    const auto piece = await_message(config_socket, std::nullopt);
    if (!piece) {
      throw Error(
          "the process that reads the configuration has died; restart the daemon, which "
          "after SIGUSR2 moves nothing");
    }
    append(whole, ByteView(*piece).subspan(1));
    if (piece->size() <= kPieceSize) return unpack(whole);
  }
}

RunnerProcess::~RunnerProcess() {
  sockets_ = {};
  const TimePoint limit = std::chrono::steady_clock::now() + kExitPatience;
  while (waitpid(pid_, nullptr, WNOHANG) == 0 && std::chrono::steady_clock::now() < limit)
    std::this_thread::sleep_for(1ms);
}

}  // namespace vx::os
