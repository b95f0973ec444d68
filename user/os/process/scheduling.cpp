#include "os/process/scheduling.h"

#include <link.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <span>
#include <string_view>
#include <tuple>

#include "os/process/privileges.h"
#include "sys/error.h"

namespace vx::os {
namespace {

// sched_setattr(2), for which glibc 2.36 has neither wrapper nor type.
struct SchedulingAttributes {
  uint32_t size = sizeof(SchedulingAttributes);
  uint32_t policy = 0;
  uint64_t flags = 0;
  int32_t nice = 0;
  uint32_t priority = 0;
  uint64_t runtime_ns = 0;
  uint64_t deadline_ns = 0;
  uint64_t period_ns = 0;
};

constexpr uint64_t kResetOnFork = 1;
constexpr uint64_t kReclaim = 2;  // May also use whatever time is spare.
constexpr Duration kRuntime = 2ms;
constexpr Duration kPeriod = 10ms;
constexpr uint32_t kFifoPriority = 90;

bool set_scheduling(const SchedulingAttributes& attributes) {
  return syscall(SYS_sched_setattr, 0, &attributes, 0) == 0;
}

// libsystemd brings 2.5 MB of libraries for the journal's files, which the daemon never calls.
int page_in(dl_phdr_info* object, size_t /*size*/, void* /*data*/) {
  constexpr std::array kUnused{"/libgcrypt.", "/libgpg-error.", "/libzstd.", "/liblzma.",
                               "/liblz4."};
  const std::string_view path = object->dlpi_name;
  if (std::ranges::any_of(
          kUnused, [&](const char* name) { return path.find(name) != std::string_view::npos; }))
    return 0;
  for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
    const auto* start = reinterpret_cast<const void*>(object->dlpi_addr + segment.p_vaddr);
    if (segment.p_type == PT_LOAD) mlock(start, segment.p_memsz);
  }
  return 0;
}

}  // namespace

void raise_descriptor_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

// SCHED_DEADLINE is tried first, because it is the only policy that no SCHED_FIFO task can starve.
// The kernel refuses it to a process that is confined to some of the CPUs.
std::string request_real_time() {
  // If RLIMIT_MEMLOCK applies, locking future memory would make allocations fail.
  const int locked = MCL_CURRENT | MCL_ONFAULT | (may_lock_memory() ? MCL_FUTURE : 0);
  // The first takeover must not wait for its code to be read from the disk.
  if (mlockall(locked) == 0) dl_iterate_phdr(page_in, nullptr);
  if (sched_getscheduler(0) != SCHED_OTHER) return "inherited";
  if (set_scheduling({.policy = SCHED_DEADLINE,
                      .flags = kResetOnFork | kReclaim,
                      .runtime_ns = kRuntime.count(),
                      .deadline_ns = kPeriod.count(),
                      .period_ns = kPeriod.count()})) {
    return "deadline";
  }
  if (set_scheduling({.policy = SCHED_FIFO, .flags = kResetOnFork, .priority = kFifoPriority})) {
    return "fifo";
  }
  return "normal";
}

Fd capture_signals() {
  std::ignore = std::signal(SIGPIPE, SIG_IGN);  // A closed log pipe must not end the daemon.
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGQUIT, SIGHUP, SIGUSR1, SIGUSR2}) {
    sigaddset(&signals, signal);
  }
  // keepalived's tools send some of these, and by default each ends the process.
  for (int signal = SIGRTMIN; signal <= SIGRTMAX; signal++) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return Fd(checked(signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC), "capture signals"));
}

}  // namespace vx::os
