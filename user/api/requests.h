// The requests of the control socket.
#pragma once

#include <functional>
#include <string_view>

#include "api/status.h"
#include "instance/drainer.h"
#include "instance/reloader.h"

namespace vx {

struct Requests {
  std::function<StatusSources()> status_sources;
  const InstanceTable& instances;
  Reloader& reloader;
  Drainer& drainer;
  EventStream& events;
  /// Ends the daemon for its successor, and holds the connection until then. Unset if there would
  /// be no successor.
  std::function<void(std::unique_ptr<Connection>)> restart;

  static bool is_complete(std::string_view request) {
    return request.find('\n') != std::string_view::npos;
  }
  void operator()(const StreamServer::Request& request, const StreamServer::Respond& respond) const;
};

}  // namespace vx
