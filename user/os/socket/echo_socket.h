// An EchoSocket on a raw ICMP socket.
#pragma once

#include "os/fd.h"
#include "sys/net/sockets.h"

namespace vx::os {

class LinuxEchoSocket final : public EchoSocket {
 public:
  explicit LinuxEchoSocket(Family family);

  int fd() const override { return socket_.get(); }
  int send(const Address& to, uint32_t ifindex, ByteView message) const override;
  void drain(const std::function<void(ByteView message)>& read) override;

 private:
  Family family_;
  Fd socket_;
};

}  // namespace vx::os
