// What a daemon holds on the host before it has any router, and what `cleanup` needs too.
#pragma once

#include "app/daemon/stale_state.h"

namespace vx {

/// The members are declared in the order in which they are acquired.
struct HostState : Immovable {
  /// Throws if another daemon is running here. It changes nothing of an earlier daemon's.
  HostState(const System& system, const Directories& directories)
      : state_dir(directories.state),
        dirs(system.files, system.bpf, system.sockets, directories),
        links(system.clock, system.netlink),
        pins(system.bpf, system.files, dirs.pin_dir()),
        stale(system, links, dirs, pins) {}

  std::filesystem::path state_dir;
  RuntimeDirs dirs;
  LinkCache links;
  PinDirectory pins;
  StaleState stale;
};

}  // namespace vx
