// What a cluster with an arbiter must come through.
#pragma once

#include "sim/cluster/faults.h"

namespace vx::sim {

/// Plays one trial, such as the loss of one host or one path, and then puts things right. The
/// cluster must have settled.
void expect_an_arbiter_trial_to_pass(Cluster& cluster, Invariants& invariants, Faults& faults);

}  // namespace vx::sim
