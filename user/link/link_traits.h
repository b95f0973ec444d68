// Works out the properties of an interface, and of the interfaces under it, that matter to VRRP and
// BFD.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sys/net/bridge_entry.h"
#include "sys/net/link.h"

namespace vx {

/// How an interface is made to pass up frames for a virtual MAC.
enum class MacReception : uint8_t {
  filter_entry,
  promiscuous,
};

struct LinkTraits {
  std::optional<std::string> no_virtual_mac;  // Why a virtual MAC cannot work here.
  MacReception reception = MacReception::filter_entry;
  /// The bridge that must be told that an Active's virtual MAC is local.
  std::optional<BridgeVlan> bridge;

  /// If there is an htb on the way out, the priority that it does not shape.
  uint32_t unshaped_priority = 0;
  std::optional<std::string>
      priority_ignoring_shaper;  // The interface with a shaper that ignores priorities.

  std::string bond;  // The bond on the way out that is slowest to fail over, or empty.
  Duration bond_delay{};
};

/// Whether a bridge's port is of a kind that leads to a VM or a container.
bool may_lead_to_guest(const Link* port);

/// Whether a qdisc of this kind limits the rate by queueing packets in the order of their arrival.
bool is_shaper(std::string_view kind);

/// The interfaces that `link` sends through: its parent, or its members.
using LowerLinks = std::function<std::vector<const Link*>(const Link& link)>;

LinkTraits traits_of(const Link& link, const LowerLinks& lower_links);

}  // namespace vx
