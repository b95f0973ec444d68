// Small things done with sockets.
#pragma once

#include <sys/socket.h>

#include "base/address.h"
#include "os/error.h"
#include "os/fd.h"

namespace vx::net {

constexpr uint8_t socket_family(Family family) {
  return family == Family::ipv4 ? AF_INET : AF_INET6;
}

/// Non-blocking.
Fd open_socket(int domain, int type, int protocol);

template <typename Value>
void set_option(int fd, int level, int option, const Value& value, std::string_view action) {
  checked(setsockopt(fd, level, option, &value, sizeof(value)), action);
}

/// Both ways, as far as privileges allow. It is a limit, not an allocation.
void enlarge_buffers(int fd, int bytes);

/// For a socket that exists only to send, or to hold a port or a group.
void discard_input(int fd);

/// The membership lasts as long as the socket.
void join_group(int fd, uint32_t ifindex, const Address& group);

/// Of a connected Unix socket.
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

/// Closing a packet socket waits for the kernel's other CPUs, for milliseconds, so a thread does
/// it.
class PacketSocket : Immovable {
 public:
  explicit PacketSocket(int type);
  ~PacketSocket();
  int get() const { return socket_.get(); }

 private:
  Fd socket_;
};

/// Sends whole Ethernet frames on one interface.
class FrameSocket {
 public:
  explicit FrameSocket(uint32_t ifindex);
  /// Returns 0 or an errno.
  int send(ByteView frame) const;
  /// Has the interface pass up frames for `mac`, for as long as the socket lasts.
  void listen_to(const Mac& mac) const;
  void stop_listening_to(const Mac& mac) const;

 private:
  int ifindex_;
  PacketSocket socket_;
};

/// A UDP port from BFD's range (RFC 5881 section 4), kept from every other socket on the host.
class ReservedPort {
 public:
  /// `wanted` if it is free, or else a random one.
  explicit ReservedPort(Family family, std::optional<uint16_t> wanted = std::nullopt);
  uint16_t number() const { return number_; }

 private:
  Fd socket_;
  uint16_t number_ = 0;
};

}  // namespace vx::net
