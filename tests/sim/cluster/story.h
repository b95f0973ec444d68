// One seed's run of the whole daemon. A cluster starts, is operated on, suffers, recovers, loses
// its Active, and is stopped.
#pragma once

#include <cstdint>
#include <string>

namespace vx::sim {

/// Returns all that happened. If an invariant breaks, it prints that and ends the process.
std::string play_cluster(uint32_t seed);
std::string play_cluster_with_arbiter(uint32_t seed);

}  // namespace vx::sim
