// Finds and removes what an earlier daemon left in this network namespace. Such things are
// recognised by the protocol number of an address or a route, the handle of a filter, the names of
// programs, pins and private links, and the undo log. Nothing else is touched.
#pragma once

#include <optional>
#include <vector>

#include "link/link_cache.h"
#include "state/maps/pins.h"
#include "state/owned_resources.h"
#include "state/runtime_dirs.h"
#include "sys/system.h"

namespace vx {

class StaleState : Immovable {
 public:
  /// Throws if the earlier daemon is still running. The alias of the pacer's link names that
  /// daemon's run directory, which is locked while the daemon runs. This test works even if the
  /// namespace could not be locked.
  StaleState(const System& system, LinkCache& links, RuntimeDirs& dirs, const PinDirectory& pins);

  /// Hands over for the earlier daemon and removes everything that it left. `routers` are used if
  /// that daemon saved no configuration. Returns whether there was anything to remove.
  bool remove_all(const std::vector<vrrp::Settings>& routers);

  /// Use this after adopting maps. Returns the previous daemon's configuration, reduced to the
  /// routers that can continue. Returns nothing if there are no such routers, or if `next` is the
  /// same configuration.
  std::optional<config::Config> former_config(const BpfObject& object,
                                              const config::Config& next) const;
  /// Use this after adopting maps. Removes everything except `kept`.
  void remove_unused(const BpfObject& object, const OwnedResources& kept);

 private:
  bool remove_routing(const OwnedResources& kept) const;
  bool remove_addresses(const OwnedResources& kept);
  bool remove_programs(const OwnedResources& kept);
  void undo_unclaimed_changes();

  System system_;
  LinkCache& links_;
  RuntimeDirs& dirs_;
  const PinDirectory& pins_;
};

}  // namespace vx
