// Jobs and their outcomes as messages between the daemon and the runner process.
#pragma once

#include "sys/job.h"

namespace vx::os {

Bytes encode(const Job& job);
Bytes encode(const JobOutcome& outcome);
/// Both throw if the message is malformed.
Job decode_job(ByteView message);
JobOutcome decode_outcome(ByteView message);

}  // namespace vx::os
