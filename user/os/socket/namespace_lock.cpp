#include "os/socket/namespace_lock.h"

#include <sys/un.h>

#include <optional>
#include <thread>

#include "os/directory.h"
#include "os/socket/socket.h"

namespace vx::os {

Fd lock_namespace() {
  constexpr sockaddr_un kLockName{.sun_family = AF_UNIX, .sun_path = "\0vrrp-xdp"};
  constexpr socklen_t kSize = offsetof(sockaddr_un, sun_path) + sizeof("vrrp-xdp");
  const auto* name = reinterpret_cast<const sockaddr*>(&kLockName);
  for (const TimePoint limit = std::chrono::steady_clock::now() + kLockPatience;;
       std::this_thread::sleep_for(20ms)) {
    Fd socket = open_socket(AF_UNIX, SOCK_STREAM, 0);
    if (bind(socket.get(), name, kSize) == 0 && listen(socket.get(), SOMAXCONN) == 0) return socket;
    const auto holder =
        connect(socket.get(), name, kSize) == 0 ? peer_of(socket.get()) : std::nullopt;
    if (!holder || (holder->uid != 0 && holder->uid != geteuid())) return {};
    if (std::chrono::steady_clock::now() < limit) continue;
    throw Error(
        fmt::format("another vrrp-xdp is running in this network namespace, as process {}; "
                    "stop it, or add these routers to its configuration",
                    holder->pid));
  }
}

}  // namespace vx::os
