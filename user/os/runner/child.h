// The code that runs in a job's own process, after the fork.
#pragma once

#include <sys/resource.h>

#include "sys/job.h"

namespace vx::os {

/// Executes the job's program, or runs its built-in probe, and exits. It writes to `report` the
/// reason why it could not start, or a check's output, or a probe's number followed by a space and
/// its finding.
[[noreturn]] void run_job_in_child(const Job& job, int report, const rlimit& descriptors);

}  // namespace vx::os
