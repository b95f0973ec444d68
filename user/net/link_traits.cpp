#include "net/link_traits.h"

#include <algorithm>

namespace vx::net {
namespace {

// These pass up only frames for their own MAC, and share their parent with other interfaces.
constexpr std::array<std::string_view, 4> kOneMacKinds{"macvlan", "macvtap", "ipvlan", "ipvtap"};
// Amazon's and Google's networks deliver by IP address, and discard frames from any other MAC.
constexpr std::array<std::string_view, 2> kOneMacDrivers{"ena", "gve"};
// These discard a frame whose source is in their own filter, as the Active's adverts would be.
constexpr std::array<std::string_view, 2> kPruningDrivers{"i40e", "ice"};
constexpr std::array<std::string_view, 3> kShapers{"htb", "tbf", "hfsc"};

bool is_among(std::span<const std::string_view> names, std::string_view name) {
  return std::ranges::count(names, name) != 0;
}

std::optional<std::string> why_one_mac(const Link& link) {
  if (!link.ethernet) return link.name + " is not an Ethernet interface";
  if (link.wireless) return link.name + " is wireless, and can send from only one MAC";
  if (is_among(kOneMacKinds, link.kind))
    return fmt::format("{} is of type {}, which receives for only one MAC", link.name, link.kind);
  if (is_among(kOneMacDrivers, link.driver))
    return fmt::format("the network of {} ({}) carries no other MAC", link.name, link.driver);
  return std::nullopt;
}

bool may_lead_to_guest(const Link* port) { return port->kind == "tun" || port->kind == "veth"; }

// One priority gets past only one htb.
void gather_shaper(const Link& link, LinkTraits& traits) {
  const uint32_t known = traits.unshaped_priority;
  if (link.root_qdisc == "htb" && (known == 0 || known == link.root_qdisc_handle)) {
    traits.unshaped_priority = link.root_qdisc_handle;
  } else if (is_shaper(link.root_qdisc) || !link.inner_shapers.empty()) {
    traits.blind_shaper = link.name;
  }
}

// A bridge's ports are promiscuous, and only its uplinks lead to the peer.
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
    if (is_among(kPruningDrivers, link.driver)) traits.reception = MacReception::promiscuous;
  }
  gather_shaper(link, traits);
  if (link.kind == "bond" && link.bond_delay >= traits.bond_delay) {
    traits.bond = link.name;
    traits.bond_delay = link.bond_delay;
  }
  for (const Link* under : lower)
    gather_traits(*under, lower_links, is_under_bridge || link.kind == "bridge", traits);
}

// A bridge that does not filter VLANs has one table for all of them, where an entry for a VLAN's
// router would take the frames of another VLAN's too.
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

bool is_shaper(std::string_view kind) { return is_among(kShapers, kind); }

LinkTraits traits_of(const Link& link, const LowerLinks& lower_links) {
  LinkTraits traits{.bridge = bridge_of(link, lower_links)};
  // A bridge's filter is its forwarding table, where an entry keeps a Backup from reaching the
  // Active.
  if (link.kind == "bridge") traits.reception = MacReception::promiscuous;
  gather_traits(link, lower_links, false, traits);
  return traits;
}

}  // namespace vx::net
