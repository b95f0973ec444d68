// The requests of the control socket.
#pragma once

#include "daemon/reloader.h"
#include "daemon/status.h"

namespace vx::daemon {

struct Requests {
  std::function<StatusSources()> status_sources;
  Reloader& reloader;

  void operator()(const ControlServer::Request& request,
                  const ControlServer::Respond& respond) const;
};

}  // namespace vx::daemon
