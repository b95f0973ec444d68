// Implements sys/net/traffic_control.h with rtnetlink and libbpf. The implementation is spread over
// the files in this folder.
#pragma once

#include <string>
#include <vector>

#include "os/netlink/netlink_socket.h"
#include "sys/net/traffic_control.h"

namespace vx::os {

class LinuxTrafficControl final : public TrafficControl {
 public:
  bool ensure_ingress_qdisc(uint32_t ifindex, const std::string& kind) override;
  void remove_ingress_qdisc(uint32_t ifindex) override;
  bool ensure_shaper(uint32_t ifindex, const TokenBucket& shape, bool resets) override;

  std::vector<TcFilter> list_filters(TcPoint point) override;
  int attach_filter(TcPoint point, uint32_t priority, uint32_t handle,
                    const BpfProgram& program) override;
  void detach_filter(TcPoint point, uint32_t priority, uint32_t handle) override;

  bool has_tcx() override;
  std::vector<uint32_t> tcx_program_ids(TcPoint point) override;
  void replace_tcx(TcPoint point, const BpfProgram& former, const BpfProgram& program) override;
  void attach_tcx_first(TcPoint point, const BpfProgram& program) override;
  void detach_tcx(TcPoint point, const BpfProgram& program) override;

  uint32_t xdp_program_id(uint32_t ifindex) override;
  void attach_xdp(uint32_t ifindex, const BpfProgram& program, const BpfProgram& former) override;
  void detach_xdp(uint32_t ifindex, const BpfProgram& program) override;
  void force_xdp(uint32_t ifindex, const BpfProgram& program) override;
  void force_generic_xdp(uint32_t ifindex, const BpfProgram& program) override;

 private:
  NetlinkSocket socket_;
};

bool kernel_has_tcx();

}  // namespace vx::os
