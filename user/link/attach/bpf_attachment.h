// Attaches our BPF programs to an interface. Other programs on the interface are left alone.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/config.h"
#include "link/attach/tc_program.h"

namespace vx {

/// Returns the reason why XDP should not be tried on this link, or nothing if it should be.
std::optional<std::string> reason_for_tc(const Link& link, config::Attach wanted);

/// What is lost when no program can be attached at egress.
constexpr const char* kWithoutEgress =
    "so the host's own ARP and ND for the virtual addresses give its real MAC, and are not fenced "
    "if the daemon dies; give the shaper a clsact qdisc, or use Linux 6.6 or later";

/// Detaches what a dead daemon attached. True if there was anything.
bool remove_stale_programs(TrafficControl& tc, const PinDirectory& pins, const Link& link);

class AtDestruction : Immovable {
 public:
  explicit AtDestruction(std::function<void()> action) : action_(std::move(action)) {}
  ~AtDestruction() { action_(); }

 private:
  std::function<void()> action_;
};

/// Always attaches at TC ingress and TC egress, for the gate. If the configuration asks for XDP, it
/// also attaches there, for BFD. Each program replaces any that an earlier daemon attached.
class BpfAttachment : Immovable {
 public:
  /// `before_detach` is called before the TC programs go, even if this throws.
  BpfAttachment(TrafficControl& tc, const PinDirectory& pins, UndoLog& undo_log,
                const BpfPrograms& programs, const Link& link, config::Attach wanted,
                std::function<void()> before_detach);
  ~BpfAttachment();

  /// Decides afresh whether to use XDP.
  void choose(const Link& link, config::Attach wanted);
  /// Undoes what someone else has done to our programs, and says what that was.
  std::optional<std::string> repair(const Link& link);
  void move_to_tcx();

  /// Asks the kernel whether our ingress program is no longer first, so that frames may not reach
  /// it.
  bool is_overtaken() const { return ingress_.is_overtaken(); }
  /// Describes a filter that runs before our ingress program, and that ours cannot get in front of.
  const std::optional<std::string>& in_front() const { return ingress_.in_front(); }
  bool has_egress() const { return egress_ && !egress_->absence(); }
  bool uses_tcx() const { return ingress_.uses_tcx(); }
  bool uses_xdp() const { return uses_xdp_; }
  /// Why XDP is used, or why it is not.
  const std::string& reason() const { return reason_; }
  std::string describe_program(uint32_t id) const { return pins_.describe_program(id); }
  std::vector<std::string> warnings() const;

 private:
  void try_xdp(const BpfProgram& former);

  TrafficControl& tc_;
  const PinDirectory& pins_;
  BpfProgram xdp_;
  uint32_t ifindex_;
  IngressQdisc qdisc_;
  TcProgram ingress_;
  std::optional<TcProgram> egress_;  // A tunnel has no ARP or ND to rewrite.
  bool uses_xdp_ = false;
  std::string reason_;
  AtDestruction before_detach_;
};

}  // namespace vx
