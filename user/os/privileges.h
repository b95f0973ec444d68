// The daemon's capabilities: what it needs to start, and the few that it keeps.
#pragma once

#include <filesystem>
#include <vector>

namespace vx {

/// Throws, naming each capability that the daemon needs and lacks.
void require_privileges();

/// Whether locked memory is not held to RLIMIT_MEMLOCK.
bool may_lock_memory();

struct PathUse {
  std::filesystem::path path;
  int mode = 0;  // As for access(2).
};

/// Keeps CAP_NET_ADMIN, CAP_NET_RAW and CAP_IPC_LOCK, and CAP_DAC_OVERRIDE only if one of `uses`
/// needs it. It affects this thread and those started later.
void drop_privileges(const std::vector<PathUse>& uses);

}  // namespace vx
