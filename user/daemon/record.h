// What one router leaves in the kernel for the next daemon (include/vrrp_xdp/record.h).
#pragma once

#include "daemon/history.h"
#include "offload/object.h"
#include "vrrp/memory.h"

namespace vx::daemon {

struct Recollection {
  vrrp::Memory memory;
  TimePoint lease_end;  // Of an Active.
  std::optional<TransitionRecord> last_transition;
};

/// Erases every record if the daemon that wrote them has been gone for longer than its lease,
/// and returns whether it has.
bool forget_if_lapsed(const offload::Object& object);
/// Nothing unless the router can carry on as Backup or Active.
std::optional<Recollection> recall(const offload::Object& object, const vx_router_key& key);

class Record : Immovable {
 public:
  Record(const offload::Object& object, const vx_router_key& key)
      : map_(object.records()), key_(key) {}
  ~Record() { map_.erase(key_); }

  /// Does nothing if `memory` is as it was.
  void write(const vrrp::Memory& memory, const TransitionRecord* last_transition);

 private:
  offload::Map<vx_router_key, vx_record> map_;
  vx_router_key key_;
  std::optional<vrrp::Memory> written_;
};

}  // namespace vx::daemon
