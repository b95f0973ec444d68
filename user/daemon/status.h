// The status snapshot, as JSON. Every other view of it is rendered from this.
#pragma once

#include <string>
#include <vector>

#include "daemon/fleet.h"
#include "daemon/stream_server.h"

namespace vx::daemon {

struct StatusSources {
  const Services& services;
  const Fleet& fleet;
  std::string scheduling;
  std::vector<std::string> warnings;
};

/// A router or an interface at a time, each as it is when its turn comes. With `brief` it leaves
/// out the recent transitions.
StreamServer::Producer stream_status(StatusSources sources, bool brief);

}  // namespace vx::daemon
