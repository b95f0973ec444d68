// What a settled cluster must do about each kind of partial fault.
#pragma once

#include "sim/cluster/invariants.h"

namespace vx::sim {

/// Plays one of them that suits the cluster's plan, and ends the fault again. Fails the run if the
/// outcome is wrong.
void expect_a_partial_fault_to_be_handled(Cluster& cluster, Invariants& invariants);

}  // namespace vx::sim
