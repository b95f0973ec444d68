#include "link/attach/bypass.h"

#include <algorithm>
#include <array>
#include <utility>

#include "link/bfd/pacer.h"
#include "sys/log.h"
#include "vrrp_xdp/token.h"

namespace vx {

class Bypass::Use final : public Resource {
 public:
  explicit Use(Bypass& bypass) : bypass_(bypass) {}
  ~Use() override { bypass_.remove(); }

 private:
  Bypass& bypass_;
};

std::shared_ptr<Resource> Bypass::use() {
  std::shared_ptr<Resource> held = use_.lock();
  if (!held) use_ = held = std::make_shared<Use>(*this);
  repair();
  return held;
}

void Bypass::repair() {
  if (!netlink_.query_link(kNearName))
    netlink_.add_veth_pair(kNearName, kFarName, VX_TOKEN_MAX_BYTES);
  const auto near = netlink_.query_link(kNearName);
  const auto far = netlink_.query_link(kFarName);
  if (!near || !far || !is_private(*near) || !is_private(*far))
    throw Error(fmt::format("{} and {} are not a veth pair", kNearName, kFarName));
  ifindex_ = near->index;

  if (near->any_xdp_program_id != programs_.xdp_bypass_end.id) {
    netlink_.turn_gro_on(kNearName);  // Without it, a veth takes no frames from XDP.
    tc_.force_generic_xdp(near->index, programs_.xdp_bypass_end);
  }
  if (far->xdp_program_id != programs_.xdp_bypass_middle.id)
    tc_.force_xdp(far->index, programs_.xdp_bypass_middle);
  for (const Link& end : {*far, *near}) {
    if (!end.up) netlink_.bring_up(end, "");
  }
}

void Bypass::remove() {
  try {
    if (ifindex_ != 0) netlink_.delete_link(std::exchange(ifindex_, 0));
  } catch (const std::exception& error) {
    log_warning(kNearName, error.what());
  }
}

bool is_private(const Link& link) {
  constexpr std::array kNames{Pacer::kShaperName, Pacer::kProgramName, Bypass::kNearName,
                              Bypass::kFarName};
  return link.kind == "veth" && std::ranges::count(kNames, link.name) != 0;
}

}  // namespace vx
