// The network namespace that this process is in.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace vx::os {

/// Moves to the namespace that `ip netns` knows by this name. Throws if it cannot.
void enter_network_namespace(const std::string& name);
/// The namespace's number, unless it is that of the host's or the container's first process.
std::optional<uint64_t> own_network_namespace();

}  // namespace vx::os
