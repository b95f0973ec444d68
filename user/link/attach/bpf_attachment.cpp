#include "link/attach/bpf_attachment.h"

namespace vx {
namespace {

TcProgram::Programs ingress_programs(const BpfPrograms& programs, const Link& link) {
  if (link.tunnel) return {programs.tunnel_ingress};
  return {programs.tc_ingress, programs.tc_ingress_copy};
}

}  // namespace

// XDP is used only on request, because attaching it has a cost with every known driver. Most
// drivers reset their rings or the link, and virtio-net and vmxnet3 turn receive offloads off.
std::optional<std::string> reason_for_tc(const Link& link, config::Attach wanted) {
  if (wanted == config::Attach::tc) return "the configuration asks for TC";
  if (link.tunnel) return "XDP needs an Ethernet interface";
  if (link.kind == "bond") return "on a bond, XDP sees frames as the members' and not the bond's";
  if (wanted == config::Attach::xdp) return std::nullopt;
  if (link.kind == "veth")
    return "on veth, frames sent from XDP are lost unless the far end has GRO on";
  return "the default, because XDP can reset the link or turn offloads off";
}

bool remove_stale_programs(TrafficControl& tc, const PinDirectory& pins, const Link& link) {
  const BpfProgram xdp = pins.open_our_program(link.xdp_program_id);
  if (xdp) tc.detach_xdp(link.index, xdp);
  bool found = static_cast<bool>(xdp);
  for (const Direction direction : {Direction::ingress, Direction::egress})
    found |= remove_tc_programs(tc, pins, link, direction);
  return found;
}

BpfAttachment::BpfAttachment(TrafficControl& tc, const PinDirectory& pins, UndoLog& undo_log,
                             const BpfPrograms& programs, const Link& link, config::Attach wanted,
                             std::function<void()> before_detach)
    : tc_(tc),
      pins_(pins),
      xdp_(programs.xdp_ingress),
      ifindex_(link.index),
      qdisc_(tc, undo_log, link.index),
      ingress_(tc, pins, qdisc_, {link.index, Direction::ingress},
               ingress_programs(programs, link)),
      before_detach_(std::move(before_detach)) {
  // Egress comes first, because it stops the previous daemon's pacer from acting on a session whose
  // packets have begun to go to our programs.
  if (link.ethernet) {
    egress_.emplace(tc, pins, qdisc_, TcPoint{link.index, Direction::egress},
                    TcProgram::Programs{programs.tc_egress});
    egress_->attach(link);
  }
  ingress_.attach(link);
  choose(link, wanted);
}

BpfAttachment::~BpfAttachment() {
  if (uses_xdp_) tc_.detach_xdp(ifindex_, xdp_);
}

void BpfAttachment::choose(const Link& link, config::Attach wanted) {
  const BpfProgram stale = uses_xdp_ ? BpfProgram{} : pins_.open_our_program(link.xdp_program_id);
  const BpfProgram& former = uses_xdp_ ? xdp_ : stale;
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
  if (!uses_xdp_ && former) tc_.detach_xdp(ifindex_, former);
}

void BpfAttachment::try_xdp(const BpfProgram& former) {
  try {
    tc_.attach_xdp(ifindex_, xdp_, former);
    uses_xdp_ = true;
  } catch (const Error& refusal) {
    uses_xdp_ = false;
    reason_ = refusal.what();
  }
}

std::optional<std::string> BpfAttachment::repair(const Link& link) {
  std::optional<std::string> repaired = ingress_.repair(link);
  if (auto on_egress = egress_ ? egress_->repair(link) : std::nullopt; !repaired)
    repaired = std::move(on_egress);
  // The kernel reports no change while the link is down, so `link` may be out of date. Ask the
  // kernel before repairing.
  const uint32_t ours = uses_xdp_ ? xdp_.id : 0;
  if (!uses_xdp_ || link.xdp_program_id == ours || tc_.xdp_program_id(ifindex_) == ours)
    return repaired;
  try_xdp({});
  return uses_xdp_
             ? "the XDP program was removed by someone else; attached it again"
             : "the XDP program was removed by someone else, and BFD now runs at TC: " + reason_;
}

void BpfAttachment::move_to_tcx() {
  ingress_.move_to_tcx();
  if (egress_) egress_->move_to_tcx();
}

std::vector<std::string> BpfAttachment::warnings() const {
  std::vector<std::string> warnings;
  const auto add_bypass = [&](const TcProgram& program, Direction direction) {
    if (const auto& filter = program.in_front()) {
      warnings.push_back(
          fmt::format("{} on {}, and what it accepts bypasses vrrp-xdp; give it a later priority",
                      *filter, to_string(direction)));
    }
  };
  add_bypass(ingress_, Direction::ingress);
  if (!egress_) return warnings;
  add_bypass(*egress_, Direction::egress);
  if (const auto& why = egress_->absence())
    warnings.push_back(fmt::format("there is no egress hook ({}), {}", *why, kWithoutEgress));
  return warnings;
}

}  // namespace vx
