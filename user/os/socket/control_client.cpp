#include "os/socket/control_client.h"

#include <array>

#include "os/socket/control_socket.h"
#include "os/socket/socket.h"
#include "sys/net/sockets.h"

#include "proto/base/time.h"

namespace vx::os {
namespace {

void set_patience(const Fd& client, std::chrono::seconds patience) {
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    set_option(client.get(), SOL_SOCKET, option, timeval{.tv_sec = patience.count()},
               "set a timeout");
  }
}

void converse(const std::filesystem::path& run_dir, const std::string& request,
              std::chrono::seconds patience,
              const std::function<void(const Fd&, std::string_view)>& read) {
  const Fd client(checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "open a socket"));
  set_patience(client, patience);
  const std::string action = "reach a daemon at " + control_socket_path(run_dir).string();
  if (const int code = connect_control_socket(client, run_dir)) {
    throw system_error(action, code,
                       code == EACCES ? "run this as root, or as a member of status_group"
                                      : "is `vrrp-xdp run` running, with the same --run-dir?");
  }
  const std::string line = request + '\n';
  checked(send(client.get(), line.data(), line.size(), MSG_NOSIGNAL), action);

  std::array<char, 16384> chunk{};
  for (;;) {
    const ssize_t size = recv(client.get(), chunk.data(), chunk.size(), 0);
    if (size == 0) return;
    if (size < 0 && errno == EINTR) continue;
    if (size < 0 && errno == EAGAIN)
      throw system_error(action, ETIMEDOUT, "it is stopped or stalled");
    read(client, {chunk.data(), static_cast<size_t>(checked(size, action))});
  }
}

}  // namespace

void follow_daemon(const std::filesystem::path& run_dir, const std::string& request,
                   std::chrono::seconds patience,
                   const std::function<void(std::string_view)>& read) {
  converse(run_dir, request, patience, [&](const Fd& client, std::string_view piece) {
    set_patience(client, 0s);
    read(piece);
  });
}

std::string ask_daemon(const std::filesystem::path& run_dir, const std::string& request,
                       std::chrono::seconds patience) {
  std::string response;
  converse(run_dir, request, patience,
           [&](const Fd&, std::string_view piece) { response += piece; });
  return response;
}

}  // namespace vx::os
