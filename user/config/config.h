// The validated configuration.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "proto/vrrp/settings.h"

namespace vx::config {

constexpr size_t kMostRouters = 8192;     // A router counts once for every interface that it uses.
constexpr size_t kMostAddresses = 32768;  // Of all routers together.
constexpr size_t kMostRoutes = 32768;     // Routes and rules of all routers together.
constexpr size_t kMostChecks = 4096;
constexpr size_t kMostChecksTracked = 256;  // Checks tracked by one router or group.
constexpr size_t kMostAllowedPrefixes = 1024;

constexpr uint8_t kHighestDscp = 63;

enum class Attach : uint8_t { automatic, xdp, tc };

struct Config {
  Attach attach = Attach::automatic;
  std::vector<Prefix> sbfd_allow;  // Whose probes are answered; empty for anyone on the link.
  std::optional<Socket> metrics;
  /// Use promiscuous mode instead of adding the virtual MACs to a NIC's filter.
  bool promiscuous = false;
  uint8_t dscp = wire::kNetworkControlTos >> 2;  // Of adverts and BFD.
  std::optional<uint32_t> packet_priority;       // Their SO_PRIORITY, if the file chooses.
  std::vector<vrrp::Settings> routers;
  std::vector<health::Settings> checks;  // Those that some router tracks.
  std::map<std::string, std::vector<vrrp::Hook>> group_hooks;
  std::map<uint32_t, auth::Settings> bfd_keys;  // By auth::key_set_of, or arbiter::kKeySet.
  std::string user;                             // Of the daemon, or empty.
  bool has_inline_keys = false;
  std::string text;  // TOML that loads as this configuration, but without its keys.

  uint8_t tos() const { return static_cast<uint8_t>(dscp << 2); }
  size_t address_count() const {
    size_t count = 0;
    for (const vrrp::Settings& router : routers)
      count += router.addresses.size() + router.extra_addresses.size();
    return count;
  }
};

/// The file of `vrrp-xdp arbiter`.
struct ArbiterConfig {
  std::optional<auth::Settings> keys;
  std::optional<Socket> metrics;
  bool has_inline_keys = false;
};

}  // namespace vx::config
