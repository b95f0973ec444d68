// The simulated twin of each interface in user/sys/. Each makes its calls as `process`.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "sim/system/sim_runner.h"
#include "sys/files.h"
#include "sys/net/sockets.h"
#include "sys/process.h"

namespace vx::sim {

std::unique_ptr<Files> make_files_twin(SimProcess& process);
std::unique_ptr<Netlink> make_netlink_twin(SimProcess& process);
std::unique_ptr<RoutingTable> make_routing_twin(SimProcess& process);
std::unique_ptr<TrafficControl> make_traffic_control_twin(SimProcess& process);
std::unique_ptr<Sockets> make_sockets_twin(SimProcess& process);
std::unique_ptr<UdpSocket> make_udp_twin(SimProcess& process, const Socket& where,
                                         uint32_t ifindex);
/// `release` stands for the daemon's version. Releases differ in the sizes of some maps, so a
/// change of release makes the daemon migrate those.
std::unique_ptr<Bpf> make_bpf_twin(SimProcess& process, uint32_t release);
std::unique_ptr<Worker> make_worker_twin(SimProcess& process, Loop& loop);
std::unique_ptr<Process> make_process_twin(SimProcess& process, SimRunner& runner);

/// Has one of the kernel's lists of sockets hold a callback for as long as this exists.
template <typename Signature>
class Registration : Immovable {
 public:
  using Callback = std::function<Signature>;

  Registration(std::vector<Callback*>& list, Callback callback)
      : list_(list), callback_(std::move(callback)) {
    list_.push_back(&callback_);
  }
  ~Registration() { std::erase(list_, &callback_); }

 private:
  std::vector<Callback*>& list_;
  Callback callback_;
};

}  // namespace vx::sim
