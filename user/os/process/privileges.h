// The daemon's capabilities: what it needs to start, and the few that it keeps.
#pragma once

#include <vector>

#include "os/process/accounts.h"
#include "sys/process.h"

namespace vx::os {

/// Throws, naming each capability that the daemon needs and lacks.
void require_privileges();

/// Whether the process may lock more memory than RLIMIT_MEMLOCK allows.
bool may_lock_memory();

/// Keeps CAP_NET_ADMIN, CAP_NET_RAW and CAP_IPC_LOCK, and CAP_DAC_OVERRIDE only if one of `uses`
/// needs it. It affects this thread and those started later.
void drop_privileges(const std::vector<PathUse>& uses);

/// Throws unless the process is able to become that user.
void require_privileges_to_become(const Account& user);
/// Keeps the same three capabilities, but as that user and with no other groups.
void become(const Account& user);
/// Becomes that user, and keeps only the capability without which locked memory could not grow.
void become_unprivileged(const Account& user);

}  // namespace vx::os
