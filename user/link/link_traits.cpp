#include "link/link_traits.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <span>

namespace vx {
namespace {

// These pass up only frames for their own MAC, and share their parent with other interfaces.
constexpr std::array<std::string_view, 4> kOneMacKinds{"macvlan", "macvtap", "ipvlan", "ipvtap"};
// Amazon's and Google's networks deliver by IP address, and discard frames from any other MAC.
constexpr std::array<std::string_view, 2> kOneMacDrivers{"ena", "gve"};
// These drivers discard a frame whose source MAC is in their own filter. On a Backup, that would
// discard the Active's adverts.
constexpr std::array<std::string_view, 2> kSourceFilteringDrivers{"i40e", "ice"};
constexpr std::array<std::string_view, 3> kShapers{"htb", "tbf", "hfsc"};

bool is_among(std::span<const std::string_view> names, std::string_view name) {
  return std::ranges::count(names, name) != 0;
}

std::optional<std::string> why_one_mac(const Link& link) {
  if (!link.ethernet) return link.name + " is not an Ethernet interface";
  if (link.driver.wireless) return link.name + " is wireless, and can send from only one MAC";
  if (is_among(kOneMacKinds, link.kind))
    return fmt::format("{} is of type {}, which receives for only one MAC", link.name, link.kind);
  if (is_among(kOneMacDrivers, link.driver.name))
    return fmt::format("the network of {} ({}) carries no other MAC", link.name, link.driver.name);
  return std::nullopt;
}

// An htb does not shape packets whose priority equals its handle. A packet has only one priority,
// so a second htb with another handle counts as a shaper that ignores priorities.
void gather_shaper(const Link& link, LinkTraits& traits) {
  const uint32_t known = traits.unshaped_priority;
  if (link.qdiscs.root == "htb" && (known == 0 || known == link.qdiscs.root_handle)) {
    traits.unshaped_priority = link.qdiscs.root_handle;
  } else if (is_shaper(link.qdiscs.root) || !link.qdiscs.inner_shapers.empty()) {
    traits.priority_ignoring_shaper = link.name;
  }
}

// Gathers the traits of `link` and of the links under it. Under a bridge the MAC filters do not
// matter, because its ports are promiscuous, and ports that may lead to guests are skipped, because
// only uplinks lead to the peer.
// NOLINTNEXTLINE(misc-no-recursion): the kernel stacks links at most 8 deep.
void gather_traits(const Link& link, const LowerLinks& lower_links, bool is_under_bridge,
                   LinkTraits& traits) {
  std::vector<const Link*> lower = lower_links(link);
  const auto has_one_mac = [](const Link* port) { return why_one_mac(*port).has_value(); };
  if (link.kind == "bridge") {
    std::erase_if(lower, may_lead_to_guest);
    if (!lower.empty() && std::ranges::all_of(lower, has_one_mac))
      traits.no_virtual_mac = why_one_mac(*lower.front());
  }
  if (!is_under_bridge) {
    if (!traits.no_virtual_mac) traits.no_virtual_mac = why_one_mac(link);
    if (is_among(kSourceFilteringDrivers, link.driver.name))
      traits.reception = MacReception::promiscuous;
  }
  gather_shaper(link, traits);
  if (link.kind == "bond" && link.bond_delay >= traits.bond_delay) {
    traits.bond = link.name;
    traits.bond_delay = link.bond_delay;
  }
  for (const Link* under : lower)
    gather_traits(*under, lower_links, is_under_bridge || link.kind == "bridge", traits);
}

// A bridge that does not filter VLANs has one forwarding table for all of them. An entry there for
// a router on one VLAN would also take the frames of other VLANs, so such a router gets no entry.
std::optional<BridgeVlan> bridge_of(const Link& link, const LowerLinks& lower_links) {
  if (link.kind == "bridge") {
    if (link.filters_vlans && link.vlan == 0) return std::nullopt;
    return BridgeVlan{link.index, link.vlan};
  }
  for (const Link* lower : link.kind == "vlan" ? lower_links(link) : std::vector<const Link*>{}) {
    if (lower->filters_vlans) return BridgeVlan{lower->index, link.vlan};
  }
  return std::nullopt;
}

}  // namespace

bool may_lead_to_guest(const Link* port) { return port->kind == "tun" || port->kind == "veth"; }

bool is_shaper(std::string_view kind) { return is_among(kShapers, kind); }

LinkTraits traits_of(const Link& link, const LowerLinks& lower_links) {
  LinkTraits traits{.bridge = bridge_of(link, lower_links)};
  // A bridge's MAC filter is its forwarding table, and an entry there on a Backup would keep frames
  // from reaching the Active. So a bridge is made promiscuous instead.
  if (link.kind == "bridge") traits.reception = MacReception::promiscuous;
  gather_traits(link, lower_links, false, traits);
  return traits;
}

}  // namespace vx
