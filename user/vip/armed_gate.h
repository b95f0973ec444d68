// One router's entries in the maps of bpf/arming.h, by which a verdict opens a Backup's gate.
#pragma once

#include <optional>
#include <vector>

#include "state/maps/bpf_object.h"

namespace vx {

/// Hands out the indexes of `own_arm_list`. The pacer stops at the first that was never used.
class ArmIndexes : Immovable {
 public:
  uint32_t take();
  void give_back(uint32_t index) { free_.push_back(index); }

 private:
  uint32_t used_ = 0;
  std::vector<uint32_t> free_;
};

/// The kernel's own times for a takeover that it made.
struct MacMove {
  TimePoint verdict_at;
  TimePoint moved_at;
};

class ArmedGate : Immovable {
 public:
  /// It starts disarmed.
  ArmedGate(const BpfObject& object, ArmIndexes& indexes, const vx_router_key& key)
      : object_(object), indexes_(indexes), key_(key) {}
  ~ArmedGate();

  /// Verdicts of `session` count from `now`, or from when it was armed if that lease still runs.
  /// Returns false if the kernel has no room.
  bool arm(uint32_t session, TimePoint lease_end, TimePoint now);
  /// Verdicts until `now` no longer count, so a gate that one of them has opened closes.
  void forget_verdicts(TimePoint now);
  void disarm();

  /// The session that it is armed on.
  std::optional<uint32_t> session() const {
    return arm_ ? std::optional(arm_->session) : std::nullopt;
  }
  TimePoint lease_end() const { return time_from_kernel(arm_ ? arm_->lease_end_ns : 0); }
  /// Whether a verdict at that time has opened the gate, and it is still open.
  bool is_opened_by(TimePoint verdict, TimePoint now) const;
  std::optional<MacMove> last_move() const;

 private:
  bool write(const vx_arm& arm);
  vx_arrival arrival() const { return object_.own_adverts().get(key_).value_or(vx_arrival{}); }

  const BpfObject& object_;
  ArmIndexes& indexes_;
  vx_router_key key_;
  std::optional<uint32_t> index_;  // Kept from the first time that it is armed.
  std::optional<vx_arm> arm_;
};

}  // namespace vx
