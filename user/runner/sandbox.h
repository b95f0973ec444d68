// Points at the systemd unit's sandbox when it may be why a program failed.
#pragma once

#include <string_view>

#include "runner/job.h"

namespace vx::runner {

/// Words to add to the failure of a job that printed `output`. Empty if there is no sandbox, or no
/// sign that it is to blame.
std::string_view sandbox_note(const Job& job, std::string_view output);

}  // namespace vx::runner
