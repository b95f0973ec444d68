// The status snapshot in the forms of keepalived.data and keepalived.stats, with the lines that
// exporters and health checks read.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include <string>

namespace vx {

std::string render_keepalived_state(const nlohmann::ordered_json& status);
std::string render_keepalived_stats(const nlohmann::ordered_json& status);

/// keepalived leaves out the prefix length of a host address.
std::string as_keepalived_writes(const std::string& prefix);

}  // namespace vx
