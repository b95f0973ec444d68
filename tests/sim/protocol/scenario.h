// One seed's story: a random group starts, lives in peace, suffers, recovers and loses its Active.
#pragma once

#include <optional>
#include <string>

#include "proto/vrrp/settings.h"

namespace vx::sim {

enum class Mode : uint8_t { none, sbfd, p2p, p2p_configured, p2mp, mixed };

/// Returns what went wrong, and all that led to it.
std::optional<std::string> play(Mode mode, uint32_t seed);

}  // namespace vx::sim
