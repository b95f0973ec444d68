// The status snapshot in Prometheus's text format.
#pragma once

#include <string>

namespace vx::daemon {

/// Throws unless `status` is a whole snapshot.
std::string render_metrics(const std::string& status);

}  // namespace vx::daemon
