// What a driver says of XDP, without anything being attached.
#pragma once

#include <cstdint>
#include <optional>

namespace vx::net {

/// Nothing before Linux 6.3, which has no way to ask.
std::optional<bool> offers_native_xdp(uint32_t ifindex);

}  // namespace vx::net
