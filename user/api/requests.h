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

  static bool is_complete(std::string_view request) {
    return request.find('\n') != std::string_view::npos;
  }
  void operator()(const StreamServer::Request& request, const StreamServer::Respond& respond) const;
};

}  // namespace vx
