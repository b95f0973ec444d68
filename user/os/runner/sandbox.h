// Adds a hint about the systemd unit's sandbox when the sandbox may be why a program failed.
#pragma once

#include <string_view>

#include "sys/job.h"

namespace vx::os {

/// Words to add to the failure of a job that printed `output`. Empty if there is no sandbox, or no
/// sign that it is to blame.
std::string_view sandbox_note(const Job& job, std::string_view output);

}  // namespace vx::os
