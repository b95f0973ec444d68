#include "daemon/control.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <array>

#include "daemon/stream_server.h"
#include "net/socket.h"

namespace vx::daemon {
namespace {

constexpr const char* kSocketName = "control.sock";

// Goes through the directory's descriptor, since a socket's path holds only 107 bytes.
template <typename Call>
int with_address(Call call, int socket, const std::filesystem::path& run_dir) {
  const Fd directory(open(run_dir.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  if (!directory) return errno;
  sockaddr_un address{.sun_family = AF_UNIX};
  fmt::format_to(std::data(address.sun_path), "/proc/self/fd/{}/{}", directory.get(), kSocketName);
  return call(socket, reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0 ? 0
                                                                                         : errno;
}

void set_patience(const Fd& client, std::chrono::seconds patience) {
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    net::set_option(client.get(), SOL_SOCKET, option, timeval{.tv_sec = patience.count()},
                    "set a timeout");
  }
}

void converse(const std::filesystem::path& run_dir, const std::string& request,
              std::chrono::seconds patience,
              const std::function<void(const Fd&, std::string_view)>& read) {
  const Fd client(checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "open a socket"));
  set_patience(client, patience);
  const std::string action = "reach a daemon at " + (run_dir / kSocketName).string();
  if (const int code = with_address(connect, client.get(), run_dir)) {
    throw system_error(action, code,
                       code == EACCES ? "run this as root"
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

Fd open_control_socket(const std::filesystem::path& run_dir) {
  const auto path = run_dir / kSocketName;
  Fd listener = net::open_socket(AF_UNIX, SOCK_STREAM, 0);
  remove_control_socket(run_dir);
  checked(fchmod(listener.get(), 0600), "restrict the control socket");  // bind() takes this mode.
  if (const int code = with_address(bind, listener.get(), run_dir)) {
    throw system_error("create " + path.string(), code, "choose another directory with --run-dir");
  }
  checked(listen(listener.get(), StreamServer::kMostClients), "listen on the control socket");
  return listener;
}

void remove_control_socket(const std::filesystem::path& run_dir) {
  unlink((run_dir / kSocketName).c_str());
}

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

}  // namespace vx::daemon
