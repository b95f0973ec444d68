// Preloaded into the daemon, this makes the test machine look like a host that it is not. Each
// difference is a file in the directory that OTHER_HOST names, so that a test can end it again.
//
//   no-tcx           The kernel is older than Linux 6.6.
//   smaller-maps     Each BPF hash map has half of its entries, as if from another release.
//   driver           Every interface has the driver that the file names.
//   clock            The time of day is ahead by the seconds that the file gives.
//   no-new-address   Netlink refuses to add or renew an address.
//   requests         No difference, but the type of each netlink request is added to the file.
//   no-timer         timerfd_settime fails, which the event loop cannot recover from.

#include <dlfcn.h>
#include <fcntl.h>
#include <linux/bpf.h>
#include <linux/ethtool.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdarg>
#include <cstdint>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <string>

namespace {

std::string path_of(const char* difference) {
  const char* directory = secure_getenv("OTHER_HOST");
  return std::string(directory ? directory : "/nonexistent") + '/' + difference;
}

bool is_in_force(const char* difference) {
  const int former = errno;
  const bool found = access(path_of(difference).c_str(), F_OK) == 0;
  errno = former;
  return found;
}

template <typename Function>
Function* real(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

int refuse(int code) {
  errno = code;
  return -1;
}

/// 0 unless the message is for netlink.
int request_type(int socket, const msghdr& message) {
  int domain = 0;
  socklen_t size = sizeof(domain);
  getsockopt(socket, SOL_SOCKET, SO_DOMAIN, &domain, &size);
  return domain == AF_NETLINK ? static_cast<nlmsghdr*>(message.msg_iov->iov_base)->nlmsg_type : 0;
}

}  // namespace

// NOLINTBEGIN(cert-dcl50-cpp,readability-inconsistent-declaration-parameter-name): libc's own
extern "C" {

long syscall(long number, ...) noexcept {
  std::array<long, 6> arguments{};
  va_list list;
  va_start(list, number);
  for (long& argument : arguments) argument = va_arg(list, long);
  va_end(list);
  const auto [a, b, c, d, e, f] = arguments;
  if (number == SYS_bpf && static_cast<int>(a) == BPF_PROG_QUERY && is_in_force("no-tcx"))
    return refuse(EINVAL);
  if (number == SYS_bpf && static_cast<int>(a) == BPF_MAP_CREATE && is_in_force("smaller-maps")) {
    auto* map = reinterpret_cast<bpf_attr*>(b);  // NOLINT(performance-no-int-to-ptr)
    if (map->map_type != BPF_MAP_TYPE_RINGBUF && map->max_entries > 1) map->max_entries /= 2;
  }
  static const auto next = real<long(long, ...)>("syscall");
  return next(number, a, b, c, d, e, f);
}

int ioctl(int descriptor, unsigned long command, ...) noexcept {
  va_list list;
  va_start(list, command);
  auto* request = va_arg(list, ifreq*);
  va_end(list);
  const int result = real<int(int, unsigned long, ...)>("ioctl")(descriptor, command, request);
  if (result != 0 || command != SIOCETHTOOL) return result;
  auto* info = reinterpret_cast<ethtool_drvinfo*>(request->ifr_data);
  if (info->cmd == ETHTOOL_GDRVINFO && is_in_force("driver"))
    std::ifstream(path_of("driver")) >> info->driver;
  return result;
}

ssize_t sendmsg(int socket, const msghdr* message, int flags) {
  const int type = request_type(socket, *message);
  if (type != 0 && is_in_force("requests"))
    std::ofstream(path_of("requests"), std::ios::app) << type << '\n';
  if (type == RTM_NEWADDR && is_in_force("no-new-address")) {
    auto* header = static_cast<nlmsghdr*>(message->msg_iov->iov_base);
    static_cast<ifaddrmsg*>(NLMSG_DATA(header))->ifa_prefixlen = UINT8_MAX;  // So it is refused.
  }
  return real<decltype(sendmsg)>("sendmsg")(socket, message, flags);
}

int clock_gettime(clockid_t clock, timespec* time) noexcept {
  static const auto next = real<int(clockid_t, timespec*)>("clock_gettime");
  const int result = next(clock, time);
  if (clock == CLOCK_REALTIME && is_in_force("clock")) {
    time_t seconds = 0;
    std::ifstream(path_of("clock")) >> seconds;
    time->tv_sec += seconds;
  }
  return result;
}

int timerfd_settime(int timer, int flags, const void* setting, void* former) noexcept {
  if (is_in_force("no-timer")) return refuse(ENOMEM);
  static const auto next = real<int(int, int, const void*, void*)>("timerfd_settime");
  return next(timer, flags, setting, former);
}
}
// NOLINTEND(cert-dcl50-cpp,readability-inconsistent-declaration-parameter-name)
