// Ensures that only one daemon runs in a network namespace, even if the daemons see different file
// systems.
#pragma once

#include "os/fd.h"

namespace vx::os {

/// Binds an abstract socket, whose name is private to the network namespace. Throws if another
/// daemon has the name. Any user can take the name, so a holder who is neither root nor our own
/// user is ignored, and no lock is returned.
Fd lock_namespace();

}  // namespace vx::os
