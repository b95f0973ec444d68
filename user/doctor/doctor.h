// Whether this host can run the daemon, found without changing it.
#pragma once

#include <filesystem>

#include "doctor/finding.h"

namespace vx::doctor {

/// With no `file` it reads the usual one, and if there is none looks at every Ethernet interface.
Findings examine(const std::optional<std::filesystem::path>& file,
                 const std::filesystem::path& pin_dir);

}  // namespace vx::doctor
