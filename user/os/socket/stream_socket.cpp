#include "os/socket/stream_socket.h"

#include <poll.h>

#include <span>

#include "os/socket/socket.h"

namespace vx::os {
namespace {

class StreamConnection final : public Connection {
 public:
  explicit StreamConnection(Fd socket) : socket_(std::move(socket)) {}

  int fd() const override { return socket_.get(); }
  int64_t read(std::span<char> buffer) override {
    const ssize_t size = recv(fd(), buffer.data(), buffer.size(), 0);
    return size < 0 ? -errno : size;
  }
  int64_t write(std::string_view text) override {
    const ssize_t size = send(fd(), text.data(), text.size(), MSG_NOSIGNAL);
    return size < 0 ? -errno : size;
  }
  void shut_down() override { shutdown(fd(), SHUT_RDWR); }
  bool has_hung_up() const override {
    pollfd state{fd(), 0, 0};
    return poll(&state, 1, 0) > 0;
  }
  bool is_from_root() const override {
    const auto peer = peer_of(fd());
    return peer && peer->uid == 0;
  }

 private:
  Fd socket_;
};

class StreamClient final : public TcpClient {
 public:
  explicit StreamClient(Family family)
      : stream_(open_socket(socket_family(family), SOCK_STREAM, 0)) {}

  int fd() const override { return stream_.fd(); }
  int connect(const Socket& server) override {
    SocketAddress address(server.address, 0, server.port);
    return ::connect(fd(), address.get(), address.size()) == 0 || errno == EINPROGRESS ? 0 : errno;
  }
  int64_t read(std::span<char> buffer) override { return stream_.read(buffer); }
  int64_t write(std::string_view text) override { return stream_.write(text); }

 private:
  StreamConnection stream_;
};

class StreamListener final : public ListeningSocket {
 public:
  explicit StreamListener(Fd socket) : socket_(std::move(socket)) {}

  int fd() const override { return socket_.get(); }
  std::unique_ptr<Connection> accept() override {
    Fd client(accept4(fd(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    return client ? std::make_unique<StreamConnection>(std::move(client)) : nullptr;
  }

 private:
  Fd socket_;
};

}  // namespace

std::unique_ptr<ListeningSocket> listen_on(Fd socket, std::string_view action) {
  checked(listen(socket.get(), ListeningSocket::kBacklog), action);
  return std::make_unique<StreamListener>(std::move(socket));
}

std::unique_ptr<TcpClient> open_tcp_client(Family family) {
  return std::make_unique<StreamClient>(family);
}

}  // namespace vx::os
