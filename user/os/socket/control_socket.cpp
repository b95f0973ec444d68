#include "os/socket/control_socket.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "os/socket/socket.h"
#include "sys/net/sockets.h"

namespace vx::os {
namespace {

// A socket's path can hold only 107 bytes, so the socket is addressed through the directory's
// descriptor in /proc.
template <typename Call>
int with_address(Call call, int socket, const std::filesystem::path& run_dir) {
  const Fd directory(open(run_dir.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  if (!directory) return errno;
  sockaddr_un address{.sun_family = AF_UNIX};
  fmt::format_to(std::data(address.sun_path), "{}",
                 control_socket_path(fmt::format("/proc/self/fd/{}", directory.get())).string());
  return call(socket, reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0 ? 0
                                                                                         : errno;
}

}  // namespace

Fd bind_control_socket(const std::filesystem::path& run_dir) {
  const auto path = control_socket_path(run_dir);
  Fd listener = open_socket(AF_UNIX, SOCK_STREAM, 0);
  unlink(path.c_str());
  checked(fchmod(listener.get(), 0600), "restrict the control socket");  // bind() takes this mode.
  if (const int code = with_address(bind, listener.get(), run_dir)) {
    throw system_error("create " + path.string(), code, "choose another directory with --run-dir");
  }
  return listener;
}

// The group may not read the directory, because it could then lock it and keep a daemon out.
void share_control_socket(const std::filesystem::path& run_dir, gid_t group) {
  for (const auto& [path, mode] :
       {std::pair(run_dir, 0710U), {control_socket_path(run_dir), 0660U}}) {
    if (chmod(path.c_str(), mode & S_IRWXU) != 0 || chown(path.c_str(), geteuid(), group) != 0 ||
        chmod(path.c_str(), mode) != 0)
      throw system_error("give status_group access to " + path.string(), errno,
                         "that needs CAP_CHOWN");
  }
}

int connect_control_socket(const Fd& client, const std::filesystem::path& run_dir) {
  return with_address(connect, client.get(), run_dir);
}

}  // namespace vx::os
