// A forwarding entry that tells a bridge that a MAC is the host's own, so that the bridge stops
// flooding frames for that MAC.
#pragma once

#include <optional>
#include <string>

#include "proto/base/address.h"

namespace vx {

/// A VLAN of a bridge's forwarding table.
struct BridgeVlan {
  uint32_t ifindex = 0;
  uint16_t vlan = 0;  // 0 if the bridge does not filter VLANs.

  auto operator<=>(const BridgeVlan&) const = default;
};

struct BridgeEntry {
  BridgeVlan bridge;
  Mac mac{};

  /// As in the undo log: "bridge IFINDEX VLAN MAC".
  std::string text() const;
  static std::optional<BridgeEntry> parse(const std::string& text);

  bool operator==(const BridgeEntry&) const = default;
};

}  // namespace vx
