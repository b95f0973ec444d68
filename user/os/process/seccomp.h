// The system calls that the daemon may make once it has given up root.
#pragma once

namespace vx::os {

/// Applies to this thread and to those started later. Any other call then fails with EPERM. The
/// process can no longer start a program, write to a file by name, or map executable memory.
void restrict_system_calls();

}  // namespace vx::os
