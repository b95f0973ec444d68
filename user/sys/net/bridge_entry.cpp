#include "sys/net/bridge_entry.h"

#include <fmt/format.h>
#include <netinet/ether.h>

#include <bit>
#include <sstream>

namespace vx {

std::string BridgeEntry::text() const {
  return fmt::format("bridge {} {} {}", bridge.ifindex, bridge.vlan, to_string(mac));
}

std::optional<BridgeEntry> BridgeEntry::parse(const std::string& text) {
  std::istringstream words(text);
  std::string kind;
  std::string written;
  BridgeVlan bridge;
  ether_addr mac{};
  if (!(words >> kind >> bridge.ifindex >> bridge.vlan >> written) || kind != "bridge" ||
      !ether_aton_r(written.c_str(), &mac))
    return std::nullopt;
  return BridgeEntry{bridge, std::bit_cast<Mac>(mac)};
}

}  // namespace vx
