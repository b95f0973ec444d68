// The status snapshot in Prometheus's text format.
#pragma once

#include <string>
#include <vector>

namespace vx {

/// Returns the page in pieces, because with thousands of routers it is too large to copy. Throws
/// unless `status` is a complete snapshot.
std::vector<std::string> render_metrics(const std::string& status, bool with_keepalived);

}  // namespace vx
