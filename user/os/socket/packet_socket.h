// Sockets for Ethernet frames.
#pragma once

#include <optional>

#include "os/fd.h"
#include "sys/net/sockets.h"

namespace vx::os {

/// Closing a packet socket blocks for milliseconds while the kernel waits for the other CPUs, so
/// the destructor closes it on another thread.
class PacketSocket : Immovable {
 public:
  explicit PacketSocket(int type);
  ~PacketSocket();
  int get() const { return socket_.get(); }

 private:
  Fd socket_;
};

class LinuxFrameSocket final : public FrameSocket {
 public:
  explicit LinuxFrameSocket(uint32_t ifindex);

  int send(ByteView frame) const override;
  void set_priority(uint32_t priority) override;
  void listen_to(const std::optional<Mac>& mac) override;
  void stop_listening_to(const std::optional<Mac>& mac) override;

 private:
  int ifindex_;
  PacketSocket socket_;
};

}  // namespace vx::os
