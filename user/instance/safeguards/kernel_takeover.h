// Decides whether the kernel may take over for a Backup by itself, and keeps the gate armed while
// it may. If the kernel has moved the virtual MAC and no takeover follows, it has the Active take
// the MAC back.
#pragma once

#include <optional>
#include <string_view>

#include "instance/safeguards/peer_channel.h"
#include "link/bfd/bfd_alarm.h"
#include "vip/armed_gate.h"

namespace vx {

class KernelTakeover : Immovable {
 public:
  /// What the settings and the election do not say.
  struct Facts {
    const vrrp::Detector* detector = nullptr;
    bool has_objection = false;  // Such as a drain, or a check with no result yet.
    bool is_damped = false;
  };

  KernelTakeover(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router,
                 PeerChannel& channel);

  /// Pass null when the gate goes.
  void attach(ArmedGate* gate) { gate_ = gate; }
  /// Call this after every event of the router.
  void review(const Facts& facts);
  void verdict(const BfdAlarm& alarm);
  /// Whether `loss` has opened the gate, and it is still open.
  bool serves(const vrrp::Loss& loss) const;

  /// Nothing if the gate is armed.
  std::optional<std::string_view> why_not_armed() const;
  std::optional<MacMove> last_move() const { return gate_ ? gate_->last_move() : std::nullopt; }

 private:
  /// A verdict that has reached the gate, and has not led to a takeover yet.
  struct Verdict {
    Address peer;
    TimePoint at;
    /// The gate's lease when the takeover was called off. The Active's next advert extends it.
    Deadline called_off_with;
  };

  void disarm(std::string_view why);
  void check_outcome();

  Loop& loop_;
  const vrrp::Settings& settings_;
  vrrp::Router& router_;
  PeerChannel& channel_;
  ArmedGate* gate_ = nullptr;
  std::string_view why_not_;
  std::optional<Verdict> verdict_;
  Loop::Timer timer_;
};

}  // namespace vx
