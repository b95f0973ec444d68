// An entry that tells a bridge that a MAC is the host's own, so that it stops flooding its frames.
#pragma once

#include "net/link_traits.h"

namespace vx::net {

struct BridgeEntry {
  BridgeVlan bridge;
  Mac mac{};

  /// Takes the place of an entry that the bridge has learnt. Returns 0 or an errno.
  int add(Netlink& netlink) const;
  /// Leaves an entry that the bridge has learnt.
  void remove(Netlink& netlink) const;

  /// As in the ledger: "bridge IFINDEX VLAN MAC".
  std::string text() const;
  static std::optional<BridgeEntry> parse(const std::string& text);

  bool operator==(const BridgeEntry&) const = default;
};

}  // namespace vx::net
