#include "offload/hooks.h"

#include "offload/attach.h"
#include "offload/pins.h"
#include "os/log.h"

namespace vx::offload {
namespace {

constexpr std::array kDirections{net::Direction::ingress, net::Direction::egress};

}  // namespace

std::optional<std::string> reason_for_tc(const net::Link& link, config::Attach wanted) {
  if (wanted == config::Attach::tc) return "the configuration asks for TC";
  if (link.kind == "bond") return "on a bond, XDP sees frames as the members' and not the bond's";
  if (wanted == config::Attach::automatic && link.kind == "veth")
    return "on veth, frames sent from XDP are lost unless the far end has GRO on";
  return std::nullopt;
}

bool remove_stale_hooks(net::Netlink& netlink, const net::Link& link,
                        const std::filesystem::path& pin_dir) {
  const Fd xdp = open_our_xdp(link.xdp_program_id, pin_dir);
  if (xdp) detach_xdp(link.index, xdp.get());
  bool found = static_cast<bool>(xdp);
  for (const net::Direction direction : kDirections) {
    if (our_filters(netlink, link.index, direction).empty()) continue;
    detach_filters(netlink, link.index, direction);
    found = true;
  }
  return found;
}

Hooks::Hooks(net::Netlink& netlink, Ledger& ledger, const Object& object, const net::Link& link,
             config::Attach wanted)
    : netlink_(netlink),
      object_(object),
      ifindex_(link.index),
      clsact_(netlink, ledger, link.index) {
  try {
    ensure_filters();
  } catch (const Error&) {
    detach();
    throw;
  }
  choose(link, wanted);
}

void Hooks::choose(const net::Link& link, config::Attach wanted) {
  const Fd stale = uses_xdp_ ? Fd() : open_our_xdp(link.xdp_program_id, object_.pin_dir());
  const int former = uses_xdp_ ? object_.xdp_ingress() : stale.get();
  uses_xdp_ = false;
  if (const auto reason = reason_for_tc(link, wanted)) {
    reason_ = *reason;
  } else {
    reason_ = wanted == config::Attach::xdp ? "the configuration asks for XDP"
                                            : "the driver has native XDP";
    if (link.kind == "veth") reason_ += ", which on veth needs GRO on at the far end";
    try_xdp(former);
  }
  if (!uses_xdp_ && former >= 0) detach_xdp(ifindex_, former);
}

void Hooks::try_xdp(int former) {
  try {
    attach_xdp(ifindex_, object_.xdp_ingress(), former);
    uses_xdp_ = true;
  } catch (const Error& refusal) {
    uses_xdp_ = false;
    reason_ = refusal.what();
  }
}

bool Hooks::ensure_filters() {
  bool attached = false;
  filters_are_first_ = true;
  for (const net::Direction direction : kDirections) {
    const int program =
        direction == net::Direction::ingress ? object_.tc_ingress() : object_.tc_egress();
    auto priority = find_filter(netlink_, ifindex_, direction, program);
    if (!priority) {
      if (!std::exchange(attached, true)) clsact_.ensure();
      priority = attach_filter(netlink_, ifindex_, direction, program);
    }
    filters_are_first_ = filters_are_first_ && priority == 1U;
  }
  return attached;
}

bool Hooks::repair(const net::Link& link) {
  const bool lost_filter = ensure_filters();
  // The kernel tells of no change while the link is down, so `link` is only a hint.
  const uint32_t ours = uses_xdp_ ? program_info(object_.xdp_ingress()).id : 0;
  const bool lost_xdp =
      uses_xdp_ && link.xdp_program_id != ours && xdp_program_id(ifindex_) != ours;
  if (lost_xdp) try_xdp(-1);
  return lost_filter || lost_xdp;
}

void Hooks::detach() {
  if (uses_xdp_) detach_xdp(ifindex_, object_.xdp_ingress());
  try {
    for (const net::Direction direction : kDirections)
      detach_filters(netlink_, ifindex_, direction);
  } catch (const std::exception& error) {
    log_warning("hooks", error.what());
  }
}

std::optional<std::string> Hooks::warning() const {
  if (filters_are_first_) return std::nullopt;
  return "another TC filter has priority 1, and what it accepts bypasses vrrp-xdp; give it a later "
         "priority and restart";
}

}  // namespace vx::offload
