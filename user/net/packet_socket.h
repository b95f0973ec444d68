// Sockets for Ethernet frames.
#pragma once

#include "net/socket.h"

namespace vx::net {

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
  void set_priority(uint32_t priority) const;
  /// Has the interface pass up frames for `mac`, or with none for every MAC, for as long as the
  /// socket lasts.
  void listen_to(const std::optional<Mac>& mac) const;
  void stop_listening_to(const std::optional<Mac>& mac) const;

 private:
  int ifindex_;
  PacketSocket socket_;
};

}  // namespace vx::net
