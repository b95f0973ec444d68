// The controller's half of the way round a shaper (bpf/bypass.h): a second private veth pair, which
// exists only while some interface needs it.
#pragma once

#include "net/link.h"
#include "offload/object.h"

namespace vx::offload {

class Bypass : Immovable {
 public:
  static constexpr const char* kNearName = "vrrp-xdp2";
  static constexpr const char* kFarName = "vrrp-xdp3";

  /// Takes over the pair of a dead daemon.
  Bypass(net::Netlink& netlink, const Object& object);
  ~Bypass() { remove(); }

  /// Makes whatever is missing.
  void repair();
  uint32_t ifindex() const { return ifindex_; }

 private:
  void remove();

  net::Netlink& netlink_;
  const Object& object_;
  uint32_t ifindex_ = 0;
};

/// Whether the link is the pacer's or the bypass's.
bool is_private(const net::Link& link);

}  // namespace vx::offload
