#include "config/toml/cloud_table.h"

#include "config/toml/command_keys.h"
#include "config/toml/hosts.h"
#include "config/toml/router_table.h"

namespace vx::config {
namespace {

constexpr size_t kMostCloudAddresses = 256;
constexpr uint16_t kFirstUnprivilegedPort = 1024;

std::vector<Address> movable_addresses(const vrrp::Settings& router) {
  std::vector<Address> all;
  const auto add = [&](const Address& address) {
    if (!address.is_link_local() && std::ranges::count(all, address) == 0) all.push_back(address);
  };
  for (const Prefix& prefix : router.addresses) add(prefix.address);
  for (const vrrp::ExtraAddress& extra : router.extra_addresses) add(extra.prefix.address);
  return all;
}

std::vector<Address> read_cloud_addresses(TableReader& table, const vrrp::Settings& router) {
  const size_t errors = table.errors();
  std::vector<Address> addresses;
  for (const Prefix& prefix : table.prefixes("addresses", kMostCloudAddresses)) {
    check_hosts(table, "addresses", {prefix}, prefix.address.family());
    if (std::ranges::count(addresses, prefix.address) != 0)
      table.error("addresses", fmt::format("has {} twice; remove one", to_string(prefix.address)));
    addresses.push_back(prefix.address);
  }
  if (!table.has("addresses")) addresses = movable_addresses(router);
  if (addresses.size() > kMostCloudAddresses) {
    table.error("addresses", fmt::format("must list at most {} of the router's {}",
                                         kMostCloudAddresses, addresses.size()));
  } else if (addresses.empty() && table.has("command") && table.errors() == errors &&
             router.has_family()) {
    table.error("addresses", "must list an address for the provider to move");
  }
  return addresses;
}

// The port is opened at each takeover, long after the daemon has given up the privilege to bind a
// low port.
std::optional<Socket> read_health_port(TableReader& table) {
  const auto health = table.socket("health");
  if (health && health->port < kFirstUnprivilegedPort) {
    table.error("health", fmt::format(R"(must have a port from {}, as in "0.0.0.0:9651")",
                                      kFirstUnprivilegedPort));
  }
  return health;
}

}  // namespace

void read_cloud(TableReader& router_table, vrrp::Settings& router) {
  constexpr std::string_view kCommandExample = R"(["/usr/libexec/vrrp-xdp/hetzner"])";
  auto table = router_table.table(
      "cloud", fmt::format("[router.cloud] and below it command = {}", kCommandExample));
  if (!table) return;
  cloud::Settings& cloud = router.cloud.emplace();
  if (!table->has("health")) table->require("command", kCommandExample);
  cloud.command = read_command(*table, "command");
  cloud.addresses = read_cloud_addresses(*table, router);
  cloud.translated = table->boolean("translated").value_or(cloud.translated);
  cloud.detach = table->boolean("detach").value_or(cloud.detach);
  cloud.user = read_user(*table, "user").value_or("");
  cloud.timeout = table->duration("timeout", 100ms, kLongestTimeout).value_or(cloud.timeout);
  cloud.verify_interval =
      table->duration("verify_interval", 100ms, 24h).value_or(cloud.verify_interval);
  cloud.health = read_health_port(*table);
  table->reject_unknown_keys({misplaced_router_keys("move it above the [router.cloud] line"),
                              {{"interval"}, "write verify_interval"},
                              {{"health_port", "port"}, R"(write health = "0.0.0.0:9651")"}});
  if (!router_table.has("peers")) {
    router_table.warning(
        "cloud", "has no peers, and cloud networks pass no multicast; list the hosts in peers");
  }
}

}  // namespace vx::config
