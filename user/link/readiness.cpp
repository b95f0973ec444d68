#include "link/readiness.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "proto/vrrp/vip_config.h"
#include "proto/wire/frames.h"

#include "proto/auth/signature.h"

namespace vx {
namespace {

bool needs_link_local(const vrrp::Settings& settings) {
  return settings.family() == Family::ipv6 &&
         (settings.peers.empty() || settings.peers.front().is_link_local());
}

// A multicast advert needs no answer. So, as in keepalived, it may be sent from an address that the
// host does not have.
std::optional<Prefix> configured_source(const vrrp::Settings& settings, const Address& source,
                                        const LinkCache& links, const Link& link) {
  const LinkAddress* found = link.find(source);
  if (!found) found = links.find_own(source);
  if (found && found->usable) return found->prefix;
  if (!settings.peers.empty() && settings.track_link) return std::nullopt;
  return Prefix{source, address_bits(source.family())};
}

// Chooses a source for a router that does not track its link. An interface that is down loses its
// IPv6 addresses, and a network manager may remove the others, so the router keeps its current
// source.
std::optional<Prefix> source_while_down(const vrrp::Settings& settings, const Link& link,
                                        const Address& current) {
  if (settings.track_link) return std::nullopt;
  if (current.is_unicast()) return Prefix{current, address_bits(current.family())};
  if (link.running || !link.ethernet || !needs_link_local(settings)) return std::nullopt;
  return Prefix{wire::link_local_of(link.mac), address_bits(Family::ipv6)};
}

}  // namespace

std::set<Address> unowned_vips(const std::vector<const vrrp::Settings*>& routers) {
  std::set<Address> unowned;
  for (const vrrp::Settings* router : routers) {
    if (router->is_owner()) continue;
    for (const Prefix& prefix : own_interface_vips(*router).addresses)
      unowned.insert(prefix.address);
  }
  return unowned;
}

std::optional<Prefix> choose_source(const vrrp::Settings& settings, const LinkCache& links,
                                    const Link& link, const std::set<Address>& unowned,
                                    const Address& current) {
  if (settings.source) return configured_source(settings, *settings.source, links, link);
  const auto merit = [&](const LinkAddress& candidate) {
    const Prefix& prefix = candidate.prefix;
    const bool listed = std::ranges::count(settings.peers, prefix.address) != 0;
    const bool near_peer = !settings.peers.empty() && prefix.contains(settings.peers.front());
    return std::tuple(prefix.address == current, listed, near_peer, !candidate.secondary);
  };
  const LinkAddress* best = nullptr;
  for (const LinkAddress& candidate : link.addresses) {
    const Address& address = candidate.prefix.address;
    if (!candidate.usable || address.family() != settings.family() ||
        (candidate.ours && !settings.lists(address)) || unowned.contains(address) ||
        address.is_link_local() != needs_link_local(settings)) {
      continue;
    }
    if (!best || merit(candidate) > merit(*best)) best = &candidate;
  }
  return best ? best->prefix : source_while_down(settings, link, current);
}

std::optional<std::string> find_fault_elsewhere(const vrrp::Settings& settings,
                                                const std::string& interface,
                                                const LinkCache& links) {
  const Link* link = links.find(interface);
  if ((link && link->running) || !tracks(settings, interface)) return std::nullopt;
  return fmt::format("{}, which is to hold some of its addresses, {}", interface,
                     link ? "is down" : "does not exist");
}

std::optional<std::string> find_fault(const vrrp::Settings& settings, const Link& link,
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
                                        settings.detect == vrrp::Detect::sbfd) +
                      (settings.signs() ? auth::kTrailerSize : 0);
  if (size > link.mtu) {
    return fmt::format(
        "an advert of {} bytes exceeds the MTU of {}, {}; spread the addresses over more routers",
        size, link.name, link.mtu);
  }
  return std::nullopt;
}

std::optional<std::string> find_any_fault(const vrrp::Settings& settings, const LinkCache& links,
                                          const std::set<Address>& unowned) {
  const Link* link = links.find(settings.interface);
  if (!link) return settings.interface + " does not exist";
  auto fault =
      find_fault(settings, *link, choose_source(settings, links, *link, unowned, {}).has_value());
  for (const std::string& other : other_interfaces(settings)) {
    if (!fault) fault = find_fault_elsewhere(settings, other, links);
  }
  return fault;
}

}  // namespace vx
