// The status snapshot, as JSON. Every other view of it is rendered from this.
#pragma once

#include <string>
#include <vector>

#include "daemon/control.h"
#include "daemon/fleet.h"

namespace vx::daemon {

struct StatusSources {
  const Services& services;
  const Fleet& fleet;
  std::string scheduling;
  std::vector<std::string> warnings;
};

/// A router or an interface at a time, each as it is when its turn comes.
ControlServer::Producer stream_status(StatusSources sources);

}  // namespace vx::daemon
