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

/// What stays on the host for as long as the daemon runs, whoever is Active.
struct Statics {
  struct Entry {
    Prefix prefix;
    std::string interface;
    AddressOptions options;

    bool operator==(const Entry&) const = default;
  };

  std::vector<Entry> addresses;
  std::vector<Route> routes;
  std::vector<Rule> rules;
};

/// The routers and groups write to it through a hook each.
struct Fifo {
  std::string path;
  std::string user;  // Who owns it, if it has to be created.
  std::vector<std::string> reader;
  std::string reader_user;
  bool repeats_on_reload = false;

  bool operator==(const Fifo&) const = default;
};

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
  std::string status_group;
  Statics statics;
  std::vector<Fifo> fifos;
  std::optional<vrrp::Hook> on_start;
  std::optional<vrrp::Hook> on_stop;
  Duration startup_delay{};
  Duration boot_delay{};
  std::string state_file;  // Written on SIGUSR1.
  std::string stats_file;  // Written on SIGUSR1 too, or on SIGUSR2 for a keepalived.conf.
  bool keepalived_metrics = false;
  bool has_inline_keys = false;  // In the main file.
  std::string text;              // TOML that loads as this configuration, but without its keys.
  std::string merged_text;  // With its keys. Empty unless it was put together from several parts.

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
