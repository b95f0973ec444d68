// One vrrp_instance, as a [[router]] table that behaves as keepalived 2.2 does.
#pragma once

#include "base/routing.h"
#include "keepalived/tracking.h"

namespace vx::keepalived {

struct Globals {
  int64_t version = 2;
  bool is_strict = false;
  std::string script_user;
  std::optional<std::string> default_interface;
  Duration startup_delay{};
  uint32_t next_rule_priority = Rule::kDefaultPriority;
};

struct Membership {
  std::string group;
  bool has_weights = false;
};

/// Tells `tracking` of the instance's macvlan, which others may name.
void note_macvlan(const Statement& instance, Tracking& tracking);

/// Empty, after an error, if it cannot be a router.
Output convert_instance(const Statement& instance, const Membership& membership, Globals& globals,
                        Tracking& tracking, Remarks& remarks);

}  // namespace vx::keepalived
