// Helpers for opening and setting up sockets.
#pragma once

#include <sys/socket.h>

#include <optional>
#include <string_view>

#include "os/fd.h"
#include "proto/arbiter/path.h"
#include "sys/error.h"

namespace vx::os {

constexpr uint8_t socket_family(Family family) {
  return family == Family::ipv4 ? AF_INET : AF_INET6;
}

/// Non-blocking.
Fd open_socket(int domain, int type, int protocol);

template <typename Value>
void set_option(int fd, int level, int option, const Value& value, std::string_view action) {
  checked(setsockopt(fd, level, option, &value, sizeof(value)), action);
}

/// Enlarges the send and receive buffers as far as privileges allow. The size is only a limit, so
/// no memory is allocated.
void enlarge_buffers(int fd, int bytes);

/// For a socket that exists only to send, or to hold a port or a group.
void discard_input(int fd);

/// The membership lasts as long as the socket.
void join_group(int fd, uint32_t ifindex, const Address& group);
/// The same, but it returns 0 or an errno.
int try_to_join(int fd, uint32_t ifindex, const Address& group);

/// Sends one datagram. The routes choose whatever `path` leaves zero. Returns 0 or an errno.
int send_from(int fd, const arbiter::Path& path, ByteView payload);

/// The credentials of the other end of a connected Unix socket.
std::optional<ucred> peer_of(int fd);

/// Names this network namespace until the next boot.
uint64_t namespace_cookie();

class SocketAddress {
 public:
  SocketAddress(const Address& address, uint32_t ifindex, uint16_t port = 0);
  sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage_); }
  socklen_t size() const { return size_; }

 private:
  sockaddr_storage storage_{};
  socklen_t size_;
};

}  // namespace vx::os
