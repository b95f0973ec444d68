// Asks a driver whether it supports native XDP, without attaching anything.
#pragma once

#include <cstdint>
#include <optional>

namespace vx::os {

/// Nothing before Linux 6.3, which has no way to ask.
std::optional<bool> offers_native_xdp(uint32_t ifindex);

}  // namespace vx::os
