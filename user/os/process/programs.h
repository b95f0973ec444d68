// Programs, by name. Looking one up may block.
#pragma once

#include <optional>
#include <string>

namespace vx::os {

/// Where programs are looked for when the environment does not say.
constexpr const char* kUsualPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/// The file that `program` names, in PATH or else in the usual places, if it can be run.
std::optional<std::string> find_program(const std::string& program);

}  // namespace vx::os
