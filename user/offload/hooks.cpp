#include "offload/hooks.h"

#include "offload/attach.h"
#include "offload/pins.h"

namespace vx::offload {
namespace {

TcHook::Programs ingress_programs(const Object& object, const net::Link& link) {
  if (link.tunnel) return {object.tunnel_ingress()};
  return {object.tc_ingress(), object.tc_ingress_copy()};
}

}  // namespace

// No driver is known to take an XDP program for nothing: most reset their rings or the link, and
// virtio-net and vmxnet3 turn receive offloads off.
std::optional<std::string> reason_for_tc(const net::Link& link, config::Attach wanted) {
  if (wanted == config::Attach::tc) return "the configuration asks for TC";
  if (link.tunnel) return "XDP needs an Ethernet interface";
  if (link.kind == "bond") return "on a bond, XDP sees frames as the members' and not the bond's";
  if (wanted == config::Attach::xdp) return std::nullopt;
  if (link.kind == "veth")
    return "on veth, frames sent from XDP are lost unless the far end has GRO on";
  return R"(XDP can reset the link or turn offloads off, so it needs attach = "xdp")";
}

bool remove_stale_hooks(net::Netlink& netlink, const net::Link& link,
                        const std::filesystem::path& pin_dir) {
  const Fd xdp = open_our_program(link.xdp_program_id, pin_dir);
  if (xdp) detach_xdp(link.index, xdp.get());
  bool found = static_cast<bool>(xdp);
  for (const net::Direction direction : {net::Direction::ingress, net::Direction::egress})
    found |= remove_tc_programs(netlink, link, direction, pin_dir);
  return found;
}

Hooks::Hooks(net::Netlink& netlink, Ledger& ledger, const Object& object, const net::Link& link,
             config::Attach wanted)
    : object_(object),
      ifindex_(link.index),
      qdisc_(netlink, ledger, link.index),
      ingress_(netlink, qdisc_, link.index, net::Direction::ingress,
               ingress_programs(object, link)) {
  ingress_.attach(link, object.pin_dir());
  if (link.ethernet) {
    egress_.emplace(netlink, qdisc_, link.index, net::Direction::egress,
                    TcHook::Programs{object.tc_egress()});
    egress_->attach(link, object.pin_dir());
  }
  choose(link, wanted);
}

Hooks::~Hooks() {
  if (uses_xdp_) detach_xdp(ifindex_, object_.xdp_ingress());
}

void Hooks::choose(const net::Link& link, config::Attach wanted) {
  const Fd stale = uses_xdp_ ? Fd() : open_our_program(link.xdp_program_id, object_.pin_dir());
  const int former = uses_xdp_ ? object_.xdp_ingress() : stale.get();
  uses_xdp_ = false;
  if (stale && wanted == config::Attach::automatic) {
    reason_ = "the previous daemon used XDP, and removing it can reset the link";
    try_xdp(former);
  } else if (const auto reason = reason_for_tc(link, wanted)) {
    reason_ = *reason;
  } else {
    reason_ = "the configuration asks for XDP";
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

std::optional<std::string> Hooks::repair(const net::Link& link) {
  std::optional<std::string> repaired = ingress_.repair(link);
  if (auto on_egress = egress_ ? egress_->repair(link) : std::nullopt; !repaired)
    repaired = std::move(on_egress);
  // The kernel tells of no change while the link is down, so `link` is only a hint.
  const uint32_t ours = uses_xdp_ ? program_info(object_.xdp_ingress()).id : 0;
  if (!uses_xdp_ || link.xdp_program_id == ours || xdp_program_id(ifindex_) == ours)
    return repaired;
  try_xdp(-1);
  return uses_xdp_
             ? "the XDP program was removed by someone else; attached it again"
             : "the XDP program was removed by someone else, and BFD now runs at TC: " + reason_;
}

void Hooks::move_to_tcx() {
  ingress_.move_to_tcx();
  if (egress_) egress_->move_to_tcx();
}

std::vector<std::string> Hooks::warnings() const {
  std::vector<std::string> warnings;
  const auto add_bypass = [&](const TcHook& hook, net::Direction direction) {
    if (const auto& filter = hook.in_front()) {
      warnings.push_back(
          fmt::format("{} on {}, and what it accepts bypasses vrrp-xdp; give it a later priority",
                      *filter, to_string(direction)));
    }
  };
  add_bypass(ingress_, net::Direction::ingress);
  if (!egress_) return warnings;
  add_bypass(*egress_, net::Direction::egress);
  if (const auto& why = egress_->absence())
    warnings.push_back(fmt::format("there is no egress hook ({}), {}", *why, kWithoutEgress));
  return warnings;
}

}  // namespace vx::offload
