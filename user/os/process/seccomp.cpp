#include "os/process/seccomp.h"

#include <fcntl.h>
#include <linux/bpf.h>
#include <linux/netlink.h>
#include <linux/sockios.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <cstdint>
#include <initializer_list>
#include <sstream>
#include <string>

#include "os/fd.h"
#include "sys/error.h"

namespace vx::os {
namespace {

// A name that this architecture lacks is skipped.
constexpr const char* kAlwaysAllowed =
    "read readv write writev close lseek fcntl fcntl64 flock fstat fstat64 newfstatat fstatat64 "
    "statx pipe2 eventfd2 "
    "brk munmap mremap madvise "
    "epoll_create1 epoll_ctl epoll_wait epoll_pwait epoll_pwait2 poll ppoll timerfd_create "
    "timerfd_settime timerfd_settime64 "
    "bind listen accept4 connect shutdown getsockname getpeername getsockopt setsockopt send "
    "sendto sendmsg recv recvfrom recvmsg "
    "clock_gettime clock_gettime64 gettimeofday clock_nanosleep clock_nanosleep_time64 nanosleep "
    "getrandom getpid gettid getuid geteuid getgid getegid getuid32 geteuid32 getgid32 getegid32 "
    "futex futex_time64 rseq set_robust_list sched_yield sched_getaffinity "
    "rt_sigaction rt_sigprocmask rt_sigreturn sigreturn restart_syscall wait4 exit exit_group";

class Filter {
 public:
  // A call that the list lacks fails, and does not kill: a newer C library may try something new.
  Filter() : context_(seccomp_init(SCMP_ACT_ERRNO(EPERM))) {
    if (!context_) throw Error("cannot make a seccomp filter");
  }

  void add(uint32_t action, const char* name, std::initializer_list<scmp_arg_cmp> conditions) {
    const int call = seccomp_syscall_resolve_name(name);
    if (call == __NR_SCMP_ERROR) return;
    check(seccomp_rule_add_array(context_.get(), action, call,
                                 static_cast<unsigned>(conditions.size()), conditions.begin()));
  }
  void allow(const char* name, std::initializer_list<scmp_arg_cmp> conditions = {}) {
    add(SCMP_ACT_ALLOW, name, conditions);
  }
  void load() { check(seccomp_load(context_.get())); }

 private:
  static void check(int result) {
    if (result < 0)
      throw system_error("set up the seccomp filter", -result,
                         "the kernel needs CONFIG_SECCOMP_FILTER");
  }

  Owned<void, seccomp_release> context_;
};

scmp_arg_cmp bits_are(unsigned argument, uint64_t mask, uint64_t value) {
  return {argument, SCMP_CMP_MASKED_EQ, mask, value};
}

// The kernel ignores the upper half of an int.
scmp_arg_cmp equals(unsigned argument, int value) {
  return bits_are(argument, UINT32_MAX, static_cast<uint32_t>(value));
}

void allow_sockets(Filter& filter) {
  constexpr uint64_t kTypeMask = 0xf;
  for (const int family : {AF_INET, AF_INET6, AF_PACKET})
    filter.allow("socket", {equals(0, family)});
  for (const int protocol : {NETLINK_ROUTE, NETLINK_GENERIC})
    filter.allow("socket", {equals(0, AF_NETLINK), equals(2, protocol)});
  // For reports to systemd. A stream could reach a local service that runs programs.
  filter.allow("socket", {equals(0, AF_UNIX), bits_are(1, kTypeMask, SOCK_DGRAM)});
  for (const int request : {SIOCETHTOOL, SIOCGIFINDEX, SIOCGIFNAME})
    filter.allow("ioctl", {equals(1, request)});
}

}  // namespace

void restrict_system_calls() {
  Filter filter;
  std::istringstream names(kAlwaysAllowed);
  for (std::string name; names >> name;) filter.allow(name.c_str());
  allow_sockets(filter);
  filter.allow("openat", {bits_are(2, O_ACCMODE | O_CREAT | O_TRUNC, O_RDONLY)});
  for (const char* name : {"mmap", "mmap2", "mprotect"})
    filter.allow(name, {bits_are(2, PROT_EXEC, 0)});
  for (const int command : {BPF_MAP_LOOKUP_ELEM, BPF_MAP_UPDATE_ELEM, BPF_MAP_DELETE_ELEM,
                            BPF_MAP_GET_NEXT_KEY, BPF_MAP_LOOKUP_BATCH, BPF_PROG_ATTACH,
                            BPF_PROG_DETACH, BPF_PROG_QUERY, BPF_OBJ_GET_INFO_BY_FD})
    filter.allow("bpf", {equals(0, command)});
  // Only threads may be started. A filter cannot read the flags of clone3, and ENOSYS makes the C
  // library use clone instead.
  filter.allow("clone", {bits_are(0, CLONE_THREAD, CLONE_THREAD)});
  filter.add(SCMP_ACT_ERRNO(ENOSYS), "clone3", {});
  filter.allow("tgkill", {equals(0, getpid())});  // For abort.
  filter.load();
}

}  // namespace vx::os
