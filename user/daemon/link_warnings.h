// What an operator should know of a router's link, for `status` and `doctor` alike.
#pragma once

#include "net/link_traits.h"
#include "vrrp/settings.h"

namespace vx::daemon {

std::string shaper_warning(const std::string& interface);

/// If a bond under the router takes longer to leave a dead member than BFD takes to give up.
std::optional<std::string> bond_warning(const vrrp::Settings& settings,
                                        const net::LinkTraits& traits);

}  // namespace vx::daemon
