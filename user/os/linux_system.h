// Every part of sys/system.h, for the Linux host that this process runs on.
#pragma once

#include "os/bpf/linux_bpf.h"
#include "os/epoll_poller.h"
#include "os/linux_clock.h"
#include "os/linux_files.h"
#include "os/netlink/linux_netlink.h"
#include "os/netlink/routes.h"
#include "os/socket/linux_sockets.h"
#include "os/tc/linux_traffic_control.h"
#include "sys/system.h"

namespace vx::os {

class LinuxSystem : Immovable {
 public:
  LinuxSystem() = default;
  /// `files` must outlive this.
  explicit LinuxSystem(Files& files) : files_(files) {}

  const System& get() { return system_; }

 private:
  LinuxClock clock_;
  LinuxRandom random_;
  EpollPoller poller_;
  LinuxFiles own_files_;
  Files& files_ = own_files_;
  LinuxNetlink netlink_;
  LinuxRoutingTable routing_;
  LinuxTrafficControl traffic_control_;
  LinuxSockets sockets_;
  LinuxBpf bpf_;
  System system_{clock_,   random_,          poller_,  files_, netlink_,
                 routing_, traffic_control_, sockets_, bpf_};
};

}  // namespace vx::os
