// The two functions of libsystemd that the daemon calls, as sd_notify(3) and
// sd_watchdog_enabled(3) describe them. The daemon never asks them to unset the environment.

#include <sys/socket.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <string_view>

namespace {

std::optional<uint64_t> positive_number(std::string_view text) {
  uint64_t number = 0;
  const auto [rest, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc{} || rest != text.end() || number == 0) return std::nullopt;
  return number;
}

}  // namespace

int sd_notify(int /*unset_environment*/, const char* state) {
  const char* variable = secure_getenv("NOTIFY_SOCKET");
  if (!variable) return 0;
  const std::string_view name = variable;
  sockaddr_un address{.sun_family = AF_UNIX};
  const bool is_abstract = name.starts_with('@');
  if ((!is_abstract && !name.starts_with('/')) || name.size() >= sizeof(address.sun_path))
    return -EINVAL;
  name.copy(address.sun_path, name.size());
  if (is_abstract) address.sun_path[0] = '\0';
  const auto length = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size());

  const int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (sender < 0) return -errno;
  const ssize_t sent = sendto(sender, state, std::strlen(state), MSG_NOSIGNAL,
                              reinterpret_cast<const sockaddr*>(&address), length);
  const int result = sent < 0 ? -errno : 1;
  close(sender);
  return result;
}

int sd_watchdog_enabled(int /*unset_environment*/, uint64_t* usec) {
  const char* period = secure_getenv("WATCHDOG_USEC");
  if (!period) return 0;
  const char* watched = secure_getenv("WATCHDOG_PID");
  const auto own = static_cast<uint64_t>(getpid());
  const auto microseconds = positive_number(period);
  const auto process = watched ? positive_number(watched) : own;
  if (!microseconds || !process) return -EINVAL;
  if (*process != own) return 0;
  *usec = *microseconds;
  return 1;
}
