// The daemon's own process: limits, scheduling and signals.
#pragma once

#include <string>

#include "os/fd.h"

namespace vx::os {

/// Raises the limit on descriptors as far as allowed: each interface and session has some.
void raise_descriptor_limit();

/// Asks to run ahead of other work and to stay in memory. Returns the policy it got.
std::string request_real_time();

/// Blocks the signals that the daemon handles, and returns a descriptor to read them from.
Fd capture_signals();

}  // namespace vx::os
