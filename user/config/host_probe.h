// What a configuration expects of the host. Whatever the host lacks is only a warning.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace vx::config {

enum class Need : uint8_t { interface, program, user };

/// Asks whether the host has it.
using HostProbe = std::function<bool(Need, const std::string&)>;

inline bool has_everything(Need /*need*/, const std::string& /*name*/) { return true; }

}  // namespace vx::config
