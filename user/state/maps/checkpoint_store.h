// The state that each router saves in the kernel, so that the next daemon can continue in the same
// role. include/vrrp_xdp/record.h has the format.
#pragma once

#include <optional>

#include "proto/vrrp/checkpoint.h"
#include "state/history.h"
#include "state/maps/bpf_object.h"

namespace vx {

struct RestoredState {
  vrrp::Checkpoint checkpoint;
  TimePoint lease_end;  // Meaningful only for an Active.
  std::optional<TransitionRecord> last_transition;
  /// The previous daemon ended in a takeover, after it had opened the gate. Its hooks may not know.
  bool was_interrupted = false;
};

class CheckpointStore {
 public:
  CheckpointStore(const Clock& clock, const BpfObject& object) : clock_(clock), object_(object) {}

  /// Erases every checkpoint if the lease of the daemon that wrote them has ended. Returns whether
  /// it did.
  bool erase_if_expired() const;
  /// Nothing unless the router can carry on as Backup or Active.
  std::optional<RestoredState> restore(const vrrp::Settings& router, uint32_t ifindex) const;

 private:
  const Clock& clock_;
  const BpfObject& object_;
};

/// One router's checkpoint. Destroying this erases it.
class CheckpointWriter : Immovable {
 public:
  CheckpointWriter(const BpfObject& object, const vx_router_key& key)
      : map_(object.records()), key_(key) {}
  ~CheckpointWriter() { map_.erase(key_); }

  /// Does nothing if `checkpoint` is as it was.
  void write(const vrrp::Checkpoint& checkpoint, const TransitionRecord* last_transition);

 private:
  Map<vx_router_key, vx_record> map_;
  vx_router_key key_;
  std::optional<vrrp::Checkpoint> written_;
};

}  // namespace vx
