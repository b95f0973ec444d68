#include "config/toml/ra_table.h"

#include "config/toml/router_table.h"

namespace vx::config {
namespace {

// RFC 4861 section 6.2.1.
constexpr Duration kShortestRaInterval = 4s;
constexpr Duration kLongestRaInterval = 1800s;
constexpr Duration kLongestRouterLifetime = 9000s;

constexpr Duration kLongestPrefixLifetime = 365 * 24h;
constexpr uint32_t kSmallestMtu = 1280;
constexpr uint8_t kAutonomousLength = 64;
// So that one advertisement fits the smallest MTU.
constexpr size_t kMostPrefixes = 32;
constexpr size_t kMostDnsServers = 8;

std::optional<Duration> read_seconds(TableReader& table, std::string_view key, Duration most) {
  const auto value = table.duration(key, 0s, most);
  if (value && *value % 1s != 0s) table.error(key, "must be whole seconds");
  return value;
}

// If only one of `interval` and `lifetime` is set, the other is derived from it, with three
// intervals to a lifetime.
void read_ra_timers(TableReader& table, ra::Settings& ra) {
  const auto lifetime = read_seconds(table, "lifetime", kLongestRouterLifetime);
  if (lifetime > 0s)
    ra.interval = std::clamp(lifetime.value_or(0s) / 3, kShortestRaInterval, ra.interval);
  ra.interval =
      table.duration("interval", kShortestRaInterval, kLongestRaInterval).value_or(ra.interval);
  ra.lifetime = lifetime.value_or(3 * ra.interval);
  if (ra.lifetime != 0s && ra.lifetime < ra.interval) {
    table.error("lifetime",
                fmt::format(R"(must be at least the interval, {}, or "0s" for no default route)",
                            to_string(ra.interval)));
  }

  ra.valid_lifetime =
      read_seconds(table, "valid_lifetime", kLongestPrefixLifetime).value_or(ra.valid_lifetime);
  ra.preferred_lifetime = read_seconds(table, "preferred_lifetime", kLongestPrefixLifetime)
                              .value_or(std::min(ra.preferred_lifetime, ra.valid_lifetime));
  if (ra.preferred_lifetime > ra.valid_lifetime)
    table.error("preferred_lifetime", "must not exceed valid_lifetime");
}

std::vector<Prefix> read_ipv6_list(TableReader& table, std::string_view key, size_t most) {
  std::vector<Prefix> list = table.prefixes(key, most);
  std::erase_if(list, [&](const Prefix& entry) {
    const bool good = entry.address.family() == Family::ipv6 && entry.address.is_unicast();
    if (!good)
      table.error(key, fmt::format("has {}; it takes only IPv6 unicast", to_string(entry.address)));
    return !good;
  });
  return list;
}

void read_ra_prefixes(TableReader& table, ra::Settings& ra) {
  ra.autonomous = table.boolean("autonomous").value_or(ra.autonomous);
  for (const Prefix& prefix : read_ipv6_list(table, "prefixes", kMostPrefixes)) {
    const std::string shown = to_string(prefix);
    if (prefix.address.is_link_local() || prefix.length == 0) {
      table.error("prefixes",
                  fmt::format("has {}, which is not a subnet to advertise; remove it", shown));
    } else if (ra.autonomous && prefix.length != kAutonomousLength) {
      table.warning("prefixes",
                    fmt::format("has {}, but hosts make their own addresses only in a /64", shown));
    }
    ra.prefixes.push_back({prefix.first(), prefix.length});
  }
}

}  // namespace

void read_ra(TableReader& router_table, vrrp::Settings& router) {
  auto table = router_table.table("ra", R"([router.ra] and below it prefixes = ["2001:db8::/64"])");
  if (!table) return;
  if (!router.addresses.empty() && router.family() != Family::ipv6) {
    router_table.error("ra", "is for IPv6, and this is an IPv4 router; put it under the IPv6 one");
  }
  ra::Settings& ra = router.ra.emplace();
  read_ra_timers(*table, ra);
  read_ra_prefixes(*table, ra);
  for (const Prefix& server : read_ipv6_list(*table, "dns", kMostDnsServers)) {
    if (server.length != address_bits(Family::ipv6)) {
      table->error(
          "dns", fmt::format("has {}; write a server without a prefix length", to_string(server)));
    }
    ra.dns.push_back(server.address);
  }
  ra.managed = table->boolean("managed").value_or(ra.managed);
  ra.other_config = table->boolean("other_config").value_or(ra.other_config);
  ra.mtu = table->number("mtu", kSmallestMtu, UINT16_MAX).value_or(ra.mtu);
  table->reject_unknown_keys({misplaced_router_keys("move it above the [router.ra] line"),
                              {{"rdnss", "dns_servers"}, "write dns"}});
}

}  // namespace vx::config
