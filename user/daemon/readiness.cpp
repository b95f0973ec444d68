#include "daemon/readiness.h"

#include <algorithm>
#include <tuple>

#include "vrrp/tenancy.h"
#include "wire/frames.h"

namespace vx::daemon {
namespace {

bool needs_link_local(const vrrp::Settings& settings) {
  return settings.family() == Family::ipv6 &&
         (settings.peers.empty() || settings.peers.front().is_link_local());
}

// Multicast needs no answer, so as in keepalived it may come from an address that the host lacks.
std::optional<Prefix> configured_source(const vrrp::Settings& settings, const Address& source,
                                        const net::Inventory& inventory, const net::Link& link) {
  const net::LinkAddress* found = link.find(source);
  if (!found) found = inventory.find_own(source);
  if (found && found->usable) return found->prefix;
  if (!settings.peers.empty() && settings.track_link) return std::nullopt;
  return Prefix{source, address_bits(source.family())};
}

// An interface that is down loses its IPv6 addresses, and may lose others to a network manager.
std::optional<Prefix> source_while_down(const vrrp::Settings& settings, const net::Link& link,
                                        const Address& current) {
  if (settings.track_link) return std::nullopt;
  if (current.is_unicast()) return Prefix{current, address_bits(current.family())};
  if (link.running || !link.ethernet || !needs_link_local(settings)) return std::nullopt;
  return Prefix{wire::link_local_of(link.mac), address_bits(Family::ipv6)};
}

}  // namespace

std::set<Address> borrowed_addresses(const std::vector<const vrrp::Settings*>& routers) {
  std::set<Address> borrowed;
  for (const vrrp::Settings* router : routers) {
    if (router->is_owner()) continue;
    for (const Prefix& prefix : home_of(*router).addresses) borrowed.insert(prefix.address);
  }
  return borrowed;
}

std::optional<Prefix> choose_source(const vrrp::Settings& settings, const net::Inventory& inventory,
                                    const net::Link& link, const std::set<Address>& borrowed,
                                    const Address& current) {
  if (settings.source) return configured_source(settings, *settings.source, inventory, link);
  const auto merit = [&](const net::LinkAddress& candidate) {
    const Prefix& prefix = candidate.prefix;
    const bool listed = std::ranges::count(settings.peers, prefix.address) != 0;
    const bool near_peer = !settings.peers.empty() && prefix.contains(settings.peers.front());
    return std::tuple(prefix.address == current, listed, near_peer, !candidate.secondary);
  };
  const net::LinkAddress* best = nullptr;
  for (const net::LinkAddress& candidate : link.addresses) {
    const Address& address = candidate.prefix.address;
    if (!candidate.usable || address.family() != settings.family() ||
        (candidate.ours && !settings.lists(address)) || borrowed.contains(address) ||
        address.is_link_local() != needs_link_local(settings)) {
      continue;
    }
    if (!best || merit(candidate) > merit(*best)) best = &candidate;
  }
  return best ? best->prefix : source_while_down(settings, link, current);
}

std::optional<std::string> find_fault_elsewhere(const vrrp::Settings& settings,
                                                const std::string& interface,
                                                const net::Inventory& inventory) {
  const net::Link* link = inventory.find(interface);
  if ((link && link->running) || !tracks(settings, interface)) return std::nullopt;
  return fmt::format("{}, which is to hold some of its addresses, {}", interface,
                     link ? "is down" : "does not exist");
}

std::optional<std::string> find_fault(const vrrp::Settings& settings, const net::Link& link,
                                      bool has_source) {
  const Family family = settings.family();
  if (!link.ethernet && !link.tunnel)
    return link.name + " is neither Ethernet nor an IP tunnel, so it can only hold addresses";
  if (!link.running && settings.track_link)
    return fmt::format("{} is down; waiting for it", link.name);
  if (link.is_port)
    return link.name + " belongs to a bridge or a bond, which takes its frames; name that instead";
  if (!has_source && settings.source)
    return fmt::format("this host does not have {} to send from; waiting for it",
                       to_string(*settings.source));
  if (!has_source) {
    const bool has_virtual = std::ranges::any_of(settings.addresses, [&](const Prefix& prefix) {
      return link.find(prefix.address) != nullptr;
    });
    return fmt::format("{} has no {}{} address of its own to send from; {}", link.name,
                       needs_link_local(settings) ? "link-local " : "", to_string(family),
                       has_virtual && !settings.is_owner()
                           ? "add one, or set priority = 255 if this host owns the virtual address"
                           : "waiting for one");
  }
  const size_t size = wire::ip_header_size(family) +
                      vrrp::advert_size(settings.version, family, settings.addresses.size(),
                                        settings.detect == vrrp::Detect::sbfd);
  if (size > link.mtu) {
    return fmt::format(
        "an advert of {} bytes exceeds the MTU of {}, {}; spread the addresses over more routers",
        size, link.name, link.mtu);
  }
  return std::nullopt;
}

std::optional<std::string> find_any_fault(const vrrp::Settings& settings,
                                          const net::Inventory& inventory,
                                          const std::set<Address>& borrowed) {
  const net::Link* link = inventory.find(settings.interface);
  if (!link) return settings.interface + " does not exist";
  auto fault = find_fault(settings, *link,
                          choose_source(settings, inventory, *link, borrowed, {}).has_value());
  for (const std::string& other : other_interfaces(settings)) {
    if (!fault) fault = find_fault_elsewhere(settings, other, inventory);
  }
  return fault;
}

}  // namespace vx::daemon
