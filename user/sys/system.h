// The operating system, as the daemon sees it. os/ implements each part for Linux, and the
// simulator has its own implementations. Only app/ is given the whole struct. Every other class
// gets just the parts that it uses.
#pragma once

#include "sys/clock.h"
#include "sys/files.h"
#include "sys/net/routing_table.h"
#include "sys/net/sockets.h"
#include "sys/net/traffic_control.h"
#include "sys/poller.h"
#include "sys/random.h"

namespace vx {

struct System {
  Clock& clock;
  Random& random;
  Poller& poller;
  Files& files;
  Netlink& netlink;
  RoutingTable& routing;
  TrafficControl& traffic_control;
  Sockets& sockets;
  Bpf& bpf;
};

}  // namespace vx
