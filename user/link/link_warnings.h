// Warnings about a router's link, which `status` and `doctor` share.
#pragma once

#include <optional>
#include <string>

#include "link/link_traits.h"
#include "proto/vrrp/settings.h"

namespace vx {

std::string shaper_warning(const std::string& interface);

/// Returns a warning if a bond under the router takes longer to leave a dead member than BFD takes
/// to time out.
std::optional<std::string> bond_warning(const vrrp::Settings& settings, const LinkTraits& traits);

}  // namespace vx
