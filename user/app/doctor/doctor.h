// Finds out whether this host can run the daemon, without changing the host.
#pragma once

#include <filesystem>
#include <optional>

#include "app/doctor/finding.h"

namespace vx::doctor {

/// With no `file` it reads the default configuration file. If that does not exist, it examines
/// every Ethernet interface.
Findings examine(const std::optional<std::filesystem::path>& file,
                 const std::filesystem::path& pin_dir);

}  // namespace vx::doctor
