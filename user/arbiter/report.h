// The arbiter's `status` and metrics.
#pragma once

#include "arbiter/server.h"
#include "sys/net/stream_server.h"

namespace vx::arbiter {

/// Produces the JSON one router at a time, so that renewals are answered meanwhile.
StreamServer::Producer stream_arbiter_status(const Server& server);
/// In Prometheus's text format.
std::string render_arbiter_metrics(const Server& server);

}  // namespace vx::arbiter
