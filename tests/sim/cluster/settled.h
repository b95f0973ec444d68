// What a cluster must come to once nothing is wrong with it.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "sim/cluster/cluster.h"

namespace vx::sim {

/// What is not yet as it should be, or nothing. It asks the daemons for their status, so a little
/// time passes. Hosts whose daemons are not `eligible` to serve must own nothing.
std::optional<std::string> find_unsettled(Cluster& cluster, const std::set<size_t>& eligible);

/// What a daemon that was stopped has left on its host, or nothing.
std::optional<std::string> find_leftover(const HostKernel& kernel);

}  // namespace vx::sim
