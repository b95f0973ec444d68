// The validated configuration.
#pragma once

#include <string>
#include <vector>

#include "vrrp/settings.h"

namespace vx::config {

constexpr size_t kMostRouters = 8192;
constexpr size_t kMostAddresses = 32768;  // Of all routers together.
constexpr size_t kMostAllowedPrefixes = 1024;

enum class Attach : uint8_t { automatic, xdp, tc };

struct Config {
  Attach attach = Attach::automatic;
  std::vector<Prefix> sbfd_allow;  // Whose probes are answered; empty for anyone on the link.
  std::vector<vrrp::Settings> routers;
  std::string text;  // TOML that loads as this configuration.

  size_t address_count() const {
    size_t count = 0;
    for (const vrrp::Settings& router : routers) count += router.addresses.size();
    return count;
  }
};

}  // namespace vx::config
