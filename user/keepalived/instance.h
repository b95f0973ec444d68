// One vrrp_instance, as a [[router]] table that behaves as keepalived does.
#pragma once

#include "keepalived/globals.h"
#include "keepalived/routing.h"
#include "keepalived/tracking.h"

namespace vx::keepalived {

struct Membership {
  std::string group;
  bool has_weights = false;
};

/// What the instances of one file share.
struct FileContext {
  const Globals& globals;
  Tracking& tracking;
  RoutingContext& routing;
  Remarks& remarks;
};

struct Router {
  Output output;
  bool is_owner = false;
};

/// Tells `tracking` of the instance's macvlan or ipvlan, which others may name.
void note_virtual_link(const Statement& instance, const Globals& globals, Tracking& tracking);

/// Nothing, after an error, if it cannot be a router.
std::optional<Router> convert_instance(const Statement& instance, const Membership& membership,
                                       const FileContext& context);

}  // namespace vx::keepalived
