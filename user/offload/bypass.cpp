#include "offload/bypass.h"

#include "net/ethtool.h"
#include "net/veth.h"
#include "offload/attach.h"
#include "offload/pacer.h"
#include "os/log.h"
#include "vrrp_xdp/token.h"

namespace vx::offload {

Bypass::Bypass(net::Netlink& netlink, const Object& object) : netlink_(netlink), object_(object) {
  try {
    repair();
  } catch (const Error&) {
    remove();
    throw;
  }
}

void Bypass::repair() {
  if (!net::query_link(netlink_, kNearName))
    net::add_veth_pair(netlink_, kNearName, kFarName, VX_TOKEN_MAX_BYTES);
  const auto near = net::query_link(netlink_, kNearName);
  const auto far = net::query_link(netlink_, kFarName);
  if (!near || !far || !is_private(*near) || !is_private(*far))
    throw Error(fmt::format("{} and {} are not a veth pair", kNearName, kFarName));
  ifindex_ = near->index;

  if (near->any_xdp_program_id != program_info(object_.xdp_bypass_end()).id) {
    net::turn_gro_on(kNearName);  // Or a veth takes no frames from XDP.
    force_generic_xdp(near->index, object_.xdp_bypass_end());
  }
  if (far->xdp_program_id != program_info(object_.xdp_bypass_middle()).id)
    force_xdp(far->index, object_.xdp_bypass_middle());
  for (const net::Link& end : {*far, *near}) {
    if (!end.up) net::bring_up(netlink_, end);
  }
}

void Bypass::remove() {
  try {
    if (ifindex_ != 0) net::delete_link(netlink_, ifindex_);
  } catch (const std::exception& error) {
    log_warning(kNearName, error.what());
  }
}

bool is_private(const net::Link& link) {
  constexpr std::array kNames{Pacer::kShaperName, Pacer::kProgramName, Bypass::kNearName,
                              Bypass::kFarName};
  return link.kind == "veth" && std::ranges::count(kNames, link.name) != 0;
}

}  // namespace vx::offload
