// What an interface, and the interfaces under it, mean for VRRP and BFD.
#pragma once

#include <functional>

#include "net/link.h"

namespace vx::net {

/// A VLAN of a bridge's forwarding table.
struct BridgeVlan {
  uint32_t ifindex = 0;
  uint16_t vlan = 0;  // 0 if the bridge does not filter VLANs.

  auto operator<=>(const BridgeVlan&) const = default;
};

/// How an interface is made to pass up frames for a virtual MAC.
enum class MacReception : uint8_t {
  filter_entry,
  promiscuous,
};

struct LinkTraits {
  std::optional<std::string> no_virtual_mac;  // Why one cannot work here.
  MacReception reception = MacReception::filter_entry;
  std::optional<BridgeVlan> bridge;  // Must be told that an Active's virtual MAC is local.

  uint32_t unshaped_priority = 0;  // With an htb on the way out, the priority that it lets through.
  std::optional<std::string> blind_shaper;  // The interface of one that ignores priorities.

  std::string bond;  // The slowest on the way out, or empty.
  Duration bond_delay{};
};

/// Whether a qdisc of this kind holds packets back to keep to a rate, in the order of their
/// arrival.
bool is_shaper(std::string_view kind);

/// The interfaces that `link` sends through: its parent, or its members.
using LowerLinks = std::function<std::vector<const Link*>(const Link& link)>;

LinkTraits traits_of(const Link& link, const LowerLinks& lower_links);

}  // namespace vx::net
