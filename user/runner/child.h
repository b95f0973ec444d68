// The process of one job, from the fork on.
#pragma once

#include <sys/resource.h>

#include "runner/job.h"

namespace vx::runner {

/// Becomes the job's program, or does its probe, and ends. What it has to say goes to `report`: why
/// it could not start, a check's output, or a probe's number, a space and its finding.
[[noreturn]] void become(const Job& job, int report, const rlimit& descriptors);

}  // namespace vx::runner
