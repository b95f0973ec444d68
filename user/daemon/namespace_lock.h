// One daemon to a network namespace, whatever files each of them can see.
#pragma once

#include "os/fd.h"

namespace vx::daemon {

/// Binds an abstract socket, whose name belongs to the namespace. Throws if another daemon has it.
/// Any user can take the name, so one who is neither root nor ours is ignored, and there is no
/// lock.
Fd lock_namespace();

}  // namespace vx::daemon
