// A UDP socket that knows which of the host's addresses each datagram was for.
#pragma once

#include "os/fd.h"
#include "sys/net/sockets.h"

namespace vx::os {

class LinuxUdpSocket final : public UdpSocket {
 public:
  LinuxUdpSocket(const Socket& where, uint32_t ifindex);

  int fd() const override { return socket_.get(); }
  int send(const Path& path, ByteView payload) const override;
  void drain(const std::function<void(ByteView payload, const Path& path)>& read) override;

 private:
  Family family_;
  Fd socket_;
};

}  // namespace vx::os
