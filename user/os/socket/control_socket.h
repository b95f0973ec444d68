// The address of the control socket, for both ends.
#pragma once

#include <filesystem>

#include "os/fd.h"

namespace vx::os {

/// Replaces any existing socket. Only the socket's owner can connect to it.
Fd bind_control_socket(const std::filesystem::path& run_dir);
/// Returns 0 or an errno.
int connect_control_socket(const Fd& client, const std::filesystem::path& run_dir);
/// Lets the members of `group` connect. Throws if the host refuses.
void share_control_socket(const std::filesystem::path& run_dir, gid_t group);

}  // namespace vx::os
