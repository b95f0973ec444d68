// The controller's half of the bypass around a shaper (bpf/bypass.h). It is a second private veth
// pair, which exists only while some interface needs it.
#pragma once

#include <memory>

#include "sys/net/netlink.h"
#include "sys/net/traffic_control.h"

namespace vx {

class Bypass : Immovable {
 public:
  static constexpr const char* kNearName = "vrrp-xdp2";
  static constexpr const char* kFarName = "vrrp-xdp3";

  Bypass(Netlink& netlink, TrafficControl& tc, const BpfPrograms& programs)
      : netlink_(netlink), tc_(tc), programs_(programs) {}

  /// Makes whatever is missing, or takes over the pair of a dead daemon. The pair is removed when
  /// nobody holds the result any more.
  std::shared_ptr<Resource> use();
  uint32_t ifindex() const { return ifindex_; }

 private:
  class Use;

  void repair();
  void remove();

  Netlink& netlink_;
  TrafficControl& tc_;
  const BpfPrograms& programs_;
  std::weak_ptr<Resource> use_;
  uint32_t ifindex_ = 0;
};

/// Whether the link belongs to the pacer's veth pair or to the bypass's.
bool is_private(const Link& link);

}  // namespace vx
