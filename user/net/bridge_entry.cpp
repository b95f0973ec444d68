#include "net/bridge_entry.h"

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>
#include <netinet/ether.h>

#include <bit>
#include <sstream>

#include "net/mac_filter.h"

namespace vx::net {
namespace {

Message bridge_request(int type, int flags, const BridgeEntry& entry) {
  Message request = own_mac_request(type, flags, entry.bridge.ifindex, entry.mac);
  if (entry.bridge.vlan != 0) check_libnl(nla_put_u16(request.get(), NDA_VLAN, entry.bridge.vlan));
  return request;
}

}  // namespace

int BridgeEntry::add(Netlink& netlink) const {
  return netlink.request(bridge_request(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, *this));
}

void BridgeEntry::remove(Netlink& netlink) const {
  netlink.request(bridge_request(RTM_DELNEIGH, 0, *this));
}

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

}  // namespace vx::net
