// The checks that need no program. Each may block, so each runs in a process of its own.
#pragma once

#include "runner/job.h"

namespace vx::runner {

/// Of a file, a process or a TCP port.
health::Result probe(const Job& job);

}  // namespace vx::runner
