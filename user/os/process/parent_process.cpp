#include "os/process/parent_process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <thread>
#include <tuple>

#include "os/process/pid_file.h"
#include "os/process/spawn.h"
#include "proto/base/time.h"
#include "sys/log.h"
#include "sys/process.h"

namespace vx::os {
namespace {

// A daemon that fails sooner than this would only fail again.
constexpr Duration kShortestRun = 2s;
constexpr Duration kFirstPause = 50ms;
constexpr Duration kLongestPause = 5s;

// The daemon inherits the mask, so a signal that comes while it starts is kept for it.
sigset_t block_signals() {
  std::ignore = std::signal(SIGPIPE, SIG_IGN);
  std::ignore = std::signal(SIGCHLD, SIG_DFL);
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGQUIT, SIGHUP, SIGUSR1, SIGUSR2, SIGCHLD})
    sigaddset(&signals, signal);
  for (int signal = SIGRTMIN; signal <= SIGRTMAX; signal++) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

// The PID file is complete before the caller's command returns.
void go_to_background(const std::optional<PidFile>& pid_file, bool keeps_console) {
  const Fd nothing(checked(open("/dev/null", O_RDWR | O_CLOEXEC), "open /dev/null"));
  if (const pid_t child = checked(fork(), "go to the background"); child != 0) {
    if (pid_file) pid_file->write(child);
    _exit(EXIT_SUCCESS);
  }
  setsid();
  std::ignore = chdir("/");
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (stream != STDERR_FILENO || !keeps_console) dup2(nothing.get(), stream);
  }
}

class Parent {
 public:
  Parent(const ParentOptions& options, std::vector<std::string> command)
      : replaces_crashed_(options.replaces_crashed), command_(std::move(command)) {
    if (options.daemon_pid_file) pid_file_.emplace(*options.daemon_pid_file);
  }

  int run(const sigset_t& signals) {
    start_daemon();
    while (!status_) {
      const int signal = sigwaitinfo(&signals, nullptr);
      if (signal == SIGCHLD) {
        reap();
      } else if (signal == SIGTERM || signal == SIGINT || signal == SIGQUIT) {
        kill(daemon_, std::exchange(is_stopping_, true) ? SIGQUIT : SIGTERM);
      } else if (signal > 0) {
        kill(daemon_, signal);
      }
    }
    return *status_;
  }

 private:
  // If this process is killed, so is the daemon, and the kernel serves on as after any crash.
  void start_daemon() {
    const std::vector<char*> words = pointers_to(command_);
    const pid_t parent = getpid();
    started_at_ = std::chrono::steady_clock::now();
    daemon_ = checked(fork(), "start the daemon");
    if (daemon_ == 0) {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      if (getppid() == parent) execv(words.front(), words.data());
      _exit(EXIT_FAILURE);
    }
    if (pid_file_) pid_file_->write(daemon_);
    if (is_stopping_) kill(daemon_, SIGTERM);
  }

  // As a container's first process, this also gets the orphans.
  void reap() {
    int how = 0;
    for (pid_t ended = 0; (ended = waitpid(-1, &how, WNOHANG)) > 0;) {
      if (ended == daemon_)
        daemon_ended(WIFEXITED(how) ? WEXITSTATUS(how) : 128 + WTERMSIG(how), WIFSIGNALED(how));
    }
  }

  void daemon_ended(int status, bool by_signal) {
    const bool ran_a_while = std::chrono::steady_clock::now() > started_at_ + kShortestRun;
    if (status == kRestartStatus) {
      start_daemon();
    } else if (status != EXIT_SUCCESS && replaces_crashed_ && !is_stopping_ &&
               (by_signal || ran_a_while)) {
      log_warning("vrrp-xdp",
                  fmt::format("the daemon ended with status {}; starting another", status));
      pause_ = ran_a_while ? 0s : std::clamp(2 * pause_, kFirstPause, kLongestPause);
      std::this_thread::sleep_for(pause_);
      start_daemon();
    } else {
      status_ = status;
    }
  }

  bool replaces_crashed_;
  std::vector<std::string> command_;
  std::optional<PidFile> pid_file_;
  pid_t daemon_ = 0;
  TimePoint started_at_;
  Duration pause_{};  // It grows while the daemon crashes at every start.
  bool is_stopping_ = false;
  std::optional<int> status_;
};

}  // namespace

// The program is named by its path, so that a restart after an upgrade runs the new one.
int run_as_parent(const ParentOptions& options, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), std::filesystem::read_symlink("/proc/self/exe"));
  unsetenv("WATCHDOG_PID");  // NOLINT(concurrency-mt-unsafe): there is no other thread yet
  const sigset_t signals = block_signals();
  std::optional<PidFile> pid_file;
  if (options.pid_file) pid_file.emplace(*options.pid_file);
  Parent parent(options, std::move(arguments));
  // From the background, nobody would hear of a log file that cannot be opened.
  if (options.log.file) open_log_file(*options.log.file);
  if (options.goes_to_background) go_to_background(pid_file, options.log.console);
  if (pid_file) pid_file->write(getpid());
  const LogRelay relay(options.log);
  return parent.run(signals);
}

}  // namespace vx::os
