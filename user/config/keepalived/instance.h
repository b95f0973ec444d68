// One vrrp_instance, as a [[router]] table that behaves as keepalived does.
#pragma once

#include "config/keepalived/globals.h"
#include "config/keepalived/statics.h"
#include "config/keepalived/tracking.h"

namespace vx::keepalived {

struct Membership {
  std::string group;
  bool has_weights = false;
  std::optional<bool> notifies_priority;
};

/// What the instances of one file share.
struct FileContext {
  const Options& options;
  const Globals& globals;
  const StaticBlocks& statics;
  Tracking& tracking;
  RoutingContext& routing;
  Remarks& remarks;
};

struct Router {
  Output output;
  bool is_owner = false;
};

/// Tells `tracking` about the instance's macvlan or ipvlan, because other instances may refer to it
/// by name.
void note_virtual_link(const Statement& instance, const Globals& globals, Tracking& tracking);

/// Reports an error and returns nothing if the instance cannot become a router.
std::optional<Router> convert_instance(const Statement& instance, const Membership& membership,
                                       const FileContext& context);

}  // namespace vx::keepalived
