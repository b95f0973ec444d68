// The checks that need no program. Each may block, so each runs in a process of its own.
#pragma once

#include "sys/job.h"

namespace vx::os {

/// Checks a file, a process or a TCP port.
health::Result probe(const Job& job);

}  // namespace vx::os
