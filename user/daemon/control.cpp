#include "daemon/control.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <array>

#include "net/socket.h"

namespace vx::daemon {
namespace {

constexpr const char* kSocketName = "control.sock";
constexpr size_t kMostClients = 16;
constexpr size_t kLongestRequest = 4096;
constexpr Duration kAcceptPause = 100ms;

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

Fd listen_in(const std::filesystem::path& run_dir) {
  const auto path = run_dir / kSocketName;
  Fd listener = net::open_socket(AF_UNIX, SOCK_STREAM, 0);
  remove_control_socket(run_dir);
  checked(fchmod(listener.get(), 0600), "restrict the control socket");  // bind() takes this mode.
  if (const int code = with_address(bind, listener.get(), run_dir)) {
    throw system_error("create " + path.string(), code, "choose another directory with --run-dir");
  }
  checked(listen(listener.get(), kMostClients), "listen on the control socket");
  return listener;
}

bool is_root(const Fd& socket) {
  const auto peer = net::peer_of(socket.get());
  return peer && peer->uid == 0;
}

}  // namespace

ControlServer::ControlServer(Loop& loop, const std::filesystem::path& run_dir, Handler handler)
    : loop_(loop),
      handler_(std::move(handler)),
      listener_(listen_in(run_dir)),
      pause_(loop,
             [this] { watch_.emplace(loop_, listener_.get(), [this] { accept_client(); }); }) {
  pause_.set(Clock::now());
}

void remove_control_socket(const std::filesystem::path& run_dir) {
  unlink((run_dir / kSocketName).c_str());
}

void ControlServer::accept_client() {
  Fd socket(accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!socket) {  // Out of descriptors, the listener would stay ready and the loop would spin.
    watch_.reset();
    pause_.set(Clock::now() + kAcceptPause);
    return;
  }
  if (clients_.size() >= kMostClients) clients_.erase(clients_.begin());  // The oldest.
  const uint64_t id = ++last_id_;
  Client& client = clients_[id];
  client.socket = std::move(socket);
  client.watch.emplace(loop_, client.socket.get(), [this, id] { read_request(id); });
}

void ControlServer::read_request(uint64_t id) {
  Client& client = clients_.at(id);
  std::array<char, kLongestRequest> chunk{};
  const ssize_t size = recv(client.socket.get(), chunk.data(), chunk.size(), 0);
  if (size < 0 && errno == EAGAIN) return;
  if (size <= 0 || client.buffer.size() > kLongestRequest) {
    clients_.erase(id);
    return;
  }
  client.buffer.append(chunk.data(), static_cast<size_t>(size));
  if (client.buffer.find('\n') == std::string::npos) return;
  client.watch.reset();
  handler_({std::exchange(client.buffer, {}), is_root(client.socket)},
           std::bind_front(&ControlServer::respond, this, id));
}

void ControlServer::respond(uint64_t id, Producer producer) {
  const auto found = clients_.find(id);
  if (found == clients_.end()) return;
  Client& client = found->second;
  client.producer = std::move(producer);
  client.watch.emplace(loop_, client.socket.get(), [this, id] { write_response(id); }, EPOLLOUT);
}

void ControlServer::write_response(uint64_t id) {
  Client& client = clients_.at(id);
  do {
    if (client.buffer.empty()) client.buffer = client.producer();
    const ssize_t size = client.buffer.empty() ? 0
                                               : send(client.socket.get(), client.buffer.data(),
                                                      client.buffer.size(), MSG_NOSIGNAL);
    if (size < 0 && errno == EAGAIN) return;
    if (size <= 0) {
      clients_.erase(id);
      return;
    }
    client.buffer.erase(0, static_cast<size_t>(size));
  } while (!loop_.is_busy());
}

std::string ask_daemon(const std::filesystem::path& run_dir, const std::string& request,
                       std::chrono::seconds patience) {
  const Fd client(checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "open a socket"));
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    net::set_option(client.get(), SOL_SOCKET, option, timeval{.tv_sec = patience.count()},
                    "set a timeout");
  }
  const std::string action = "reach a daemon at " + (run_dir / kSocketName).string();
  if (const int code = with_address(connect, client.get(), run_dir)) {
    throw system_error(action, code,
                       code == EACCES ? "run this as root"
                                      : "is `vrrp-xdp run` running, with the same --run-dir?");
  }
  const std::string line = request + '\n';
  checked(send(client.get(), line.data(), line.size(), MSG_NOSIGNAL), action);

  std::string response;
  std::array<char, 16384> chunk{};
  for (;;) {
    const ssize_t size = recv(client.get(), chunk.data(), chunk.size(), 0);
    if (size == 0) return response;
    if (size < 0 && errno == EAGAIN)
      throw system_error(action, ETIMEDOUT, "it is stopped or stalled");
    response.append(chunk.data(), static_cast<size_t>(checked(size, action)));
  }
}

}  // namespace vx::daemon
