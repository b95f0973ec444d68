#include "os/runner/child.h"

#include <fcntl.h>
#include <grp.h>
#include <unistd.h>

#include <csignal>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "os/process/accounts.h"
#include "os/process/programs.h"
#include "os/process/spawn.h"
#include "os/runner/probes.h"

namespace vx::os {
namespace {

constexpr int kReport = 3;
constexpr int kCannotRun = 127;  // As in a shell.

[[noreturn]] void finish(int status, std::string_view text) {
  std::ignore = write(kReport, text.data(), text.size());
  _exit(status);
}

void start_clean(const Job& job, int report) {
  setsid();
  std::ignore = std::signal(SIGPIPE, SIG_DFL);
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
  dup2(report, kReport);
  fcntl(kReport, F_SETFD, FD_CLOEXEC);
  if (const int nothing = open("/dev/null", O_RDONLY); nothing >= 0) dup2(nothing, STDIN_FILENO);
  if (!job.is_hook) dup2(kReport, STDERR_FILENO);
  dup2(STDERR_FILENO, STDOUT_FILENO);
  closefrom(kReport + 1);
}

// Switches to `user` and returns the job's environment. Another user does not get the daemon's
// environment, and no job gets the variables with which it could talk to the daemon's service
// manager.
std::vector<std::string> switch_user(const std::string& user) {
  const auto account = user.empty() ? std::nullopt : find_account(user);
  if (!user.empty() && !account) throw Error(fmt::format("there is no user {}", user));
  std::vector<std::string> environment;
  if (account && (account->uid != geteuid() || account->gid != getegid())) {
    const std::string action = "become user " + user;
    checked(initgroups(account->name.c_str(), account->gid), action);
    checked(setgid(account->gid), action);
    checked(setuid(account->uid), action);
    return {fmt::format("PATH={}", kUsualPath), "HOME=" + account->home, "USER=" + account->name,
            "LOGNAME=" + account->name};
  }
  for (char** entry = environ; *entry; ++entry) {
    const std::string_view variable = *entry;
    if (!variable.starts_with("NOTIFY_SOCKET=") && !variable.starts_with("WATCHDOG_"))
      environment.emplace_back(variable);
  }
  if (!secure_getenv("PATH")) environment.push_back(fmt::format("PATH={}", kUsualPath));
  return environment;
}

[[noreturn]] void execute(Job job, std::vector<std::string> environment) {
  environment.insert(environment.end(), job.environment.begin(), job.environment.end());
  const std::string& name = job.words.front();
  const std::string file = find_program(name).value_or(name);
  execvpe(file.c_str(), pointers_to(job.words).data(), pointers_to(environment).data());
  throw system_error("run " + name.substr(0, name.find(' ')), errno);
}

}  // namespace

void run_job_in_child(const Job& job, int report, const rlimit& descriptors) {
  start_clean(job, report);
  setrlimit(RLIMIT_NOFILE, &descriptors);
  try {
    std::vector<std::string> environment = switch_user(job.user);
    if (job.kind == health::Kind::command) execute(job, std::move(environment));
    const auto [passed, detail, number] = probe(job);
    finish(passed ? EXIT_SUCCESS : EXIT_FAILURE, fmt::format("{} {}", number, detail));
  } catch (const std::exception& error) {
    finish(kCannotRun, error.what());
  }
}

}  // namespace vx::os
