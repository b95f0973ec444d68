// Adds and removes the entries that make a link or a bridge treat a MAC as the host's own, and
// looks up a bridge's other entries.

#include <linux/if.h>
#include <linux/neighbour.h>

#include <optional>

#include "os/netlink/linux_netlink.h"

namespace vx::os {
namespace {

// Builds the same request as `bridge fdb ... self`.
Message own_mac_request(int type, int flags, uint32_t ifindex, const Mac& mac) {
  const ndmsg header{.ndm_family = AF_BRIDGE,
                     .ndm_ifindex = static_cast<int>(ifindex),
                     .ndm_state = NUD_PERMANENT,
                     .ndm_flags = NTF_SELF};
  Message request = make_request(type, flags, header);
  check_libnl(nla_put(request.get(), NDA_LLADDR, static_cast<int>(mac.size()), mac.data()));
  return request;
}

Message bridge_request(int type, int flags, const BridgeEntry& entry) {
  Message request = own_mac_request(type, flags, entry.bridge.ifindex, entry.mac);
  if (entry.bridge.vlan != 0) check_libnl(nla_put_u16(request.get(), NDA_VLAN, entry.bridge.vlan));
  return request;
}

int set_promiscuous(NetlinkSocket& netlink, int ifindex, bool on) {
  bool was_on = false;
  netlink.request(make_request(RTM_GETLINK, 0, ifinfomsg{.ifi_index = ifindex}),
                  [&](const nlmsghdr& message) {
                    was_on = (Reply<ifinfomsg>(message)->ifi_flags & IFF_PROMISC) != 0;
                  });
  if (on && was_on) return EEXIST;
  const ifinfomsg header{.ifi_index = ifindex,
                         .ifi_flags = on ? unsigned{IFF_PROMISC} : 0U,
                         .ifi_change = IFF_PROMISC};
  return netlink.request(make_request(RTM_SETLINK, 0, header));
}

}  // namespace

int LinuxNetlink::set_mac_filter(uint32_t ifindex, const std::optional<Mac>& mac, bool on) {
  if (!mac) return set_promiscuous(socket_, static_cast<int>(ifindex), on);
  return socket_.request(own_mac_request(on ? RTM_NEWNEIGH : RTM_DELNEIGH,
                                         on ? NLM_F_CREATE | NLM_F_EXCL : 0, ifindex, *mac));
}

int LinuxNetlink::add_bridge_entry(const BridgeEntry& entry) {
  return socket_.request(bridge_request(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, entry));
}

void LinuxNetlink::remove_bridge_entry(const BridgeEntry& entry) {
  socket_.request(bridge_request(RTM_DELNEIGH, 0, entry));
}

std::optional<uint32_t> LinuxNetlink::find_bridge_port(const BridgeEntry& entry) {
  const Message request = make_request(RTM_GETNEIGH, 0, ndmsg{.ndm_family = AF_BRIDGE});
  check_libnl(
      nla_put(request.get(), NDA_LLADDR, static_cast<int>(entry.mac.size()), entry.mac.data()));
  check_libnl(nla_put_u32(request.get(), NDA_MASTER, entry.bridge.ifindex));
  if (entry.bridge.vlan != 0) check_libnl(nla_put_u16(request.get(), NDA_VLAN, entry.bridge.vlan));
  std::optional<uint32_t> port;
  socket_.request(request, [&](const nlmsghdr& message) {
    port = static_cast<uint32_t>(Reply<ndmsg>(message)->ndm_ifindex);
  });
  return port;
}

}  // namespace vx::os
