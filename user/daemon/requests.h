// The requests of the control socket.
#pragma once

#include "daemon/drainer.h"
#include "daemon/reloader.h"
#include "daemon/status.h"

namespace vx::daemon {

struct Requests {
  std::function<StatusSources()> status_sources;
  Reloader& reloader;
  Drainer& drainer;
  Watchers& watchers;

  static bool is_complete(std::string_view request) {
    return request.find('\n') != std::string_view::npos;
  }
  void operator()(const StreamServer::Request& request, const StreamServer::Respond& respond) const;
};

}  // namespace vx::daemon
