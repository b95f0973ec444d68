#include "os/netlink/link_message.h"

#include <linux/if.h>
#include <linux/rtnetlink.h>
#include <net/if_arp.h>

#include <algorithm>
#include <array>
#include <string>

#include "os/netlink/netlink_socket.h"

namespace vx::os {
namespace {

constexpr int kIp6Gre = 823;  // ARPHRD_IP6GRE, which the C library's header lacks.
constexpr std::array kTunnelTypes{ARPHRD_NONE,  ARPHRD_TUNNEL, ARPHRD_TUNNEL6, ARPHRD_SIT,
                                  ARPHRD_IPGRE, ARPHRD_RAWIP,  ARPHRD_PPP,     kIp6Gre};

constexpr std::array kMastersThatTakeFrames{"bridge", "bond", "team", "openvswitch"};

uint32_t nested_number(const nlattr* outer, int type) {
  const nlattr* found = find_nested(outer, type);
  if (!found) return 0;
  if (nla_len(found) == sizeof(uint8_t)) return nla_get_u8(found);
  return nla_len(found) == sizeof(uint16_t) ? nla_get_u16(found) : nla_get_u32(found);
}

void read_kind(const nlattr* info, Link& link) {
  if (const nlattr* kind = find_nested(info, IFLA_INFO_KIND)) link.kind = nla_get_string(kind);
  const nlattr* of_master = find_nested(info, IFLA_INFO_SLAVE_KIND);
  const std::string master_kind = of_master ? nla_get_string(of_master) : "";
  link.is_port = std::ranges::count(kMastersThatTakeFrames, master_kind) != 0;
  const nlattr* data = find_nested(info, IFLA_INFO_DATA);
  if (link.kind == "vlan") link.vlan = static_cast<uint16_t>(nested_number(data, IFLA_VLAN_ID));
  if (link.kind == "bridge") {
    link.filters_vlans = nested_number(data, IFLA_BR_VLAN_FILTERING) != 0;
    link.vlan = static_cast<uint16_t>(
        link.filters_vlans ? nested_number(data, IFLA_BR_VLAN_DEFAULT_PVID) : 0);
  }
  if (link.kind == "bond") {
    // The ARP monitor gives up on a member at its first check after two intervals of silence, so it
    // can take three intervals.
    const uint32_t by_arp = 3 * nested_number(data, IFLA_BOND_ARP_INTERVAL);
    const uint32_t by_carrier =
        nested_number(data, IFLA_BOND_MIIMON) + nested_number(data, IFLA_BOND_DOWNDELAY);
    link.bond_delay = std::max(by_arp, by_carrier) * 1ms;
  }
}

std::optional<NetlinkEvent> read_address(const nlmsghdr& message) {
  const Reply<ifaddrmsg> reply(message);
  if (reply->ifa_family != AF_INET && reply->ifa_family != AF_INET6) return std::nullopt;
  const ByteView local = reply.bytes(reply.find(IFA_LOCAL) ? IFA_LOCAL : IFA_ADDRESS);
  const LinkAddress address{
      .prefix = {Address(local), reply->ifa_prefixlen},
      .usable = (reply->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)) == 0,
      .secondary = (reply->ifa_flags & IFA_F_SECONDARY) != 0,
      .ours = std::ranges::count(reply.bytes(IFA_PROTO), kOurAddressProtocol) != 0,
      .permanent = (reply->ifa_flags & IFA_F_PERMANENT) != 0,
  };
  return AddressEvent{reply->ifa_index, address, message.nlmsg_type == RTM_DELADDR};
}

}  // namespace

std::optional<NetlinkEvent> read_event(const nlmsghdr& message) {
  const uint16_t type = message.nlmsg_type;
  if (type == RTM_NEWADDR || type == RTM_DELADDR) return read_address(message);
  // A link message of any other family comes from a bridge and describes its ports.
  if ((type == RTM_NEWLINK || type == RTM_DELLINK) &&
      Reply<ifinfomsg>(message)->ifi_family == AF_UNSPEC)
    return LinkEvent{read_link(message), type == RTM_DELLINK};

  const Reply<tcmsg> reply(message);
  if (type == RTM_NEWTFILTER || type == RTM_DELTFILTER)
    return FilterEvent{static_cast<uint32_t>(reply->tcm_ifindex)};
  if (type != RTM_NEWQDISC && type != RTM_DELQDISC) return std::nullopt;
  return QdiscEvent{static_cast<uint32_t>(reply->tcm_ifindex), reply->tcm_parent, reply->tcm_handle,
                    reply.text(TCA_KIND), type == RTM_DELQDISC};
}

Link read_link(const nlmsghdr& message) {
  Link link;
  const Reply<ifinfomsg> reply(message);
  const ByteView mac = reply.bytes(IFLA_ADDRESS);
  link.index = static_cast<uint32_t>(reply->ifi_index);
  link.name = reply.text(IFLA_IFNAME);
  link.alias = reply.text(IFLA_IFALIAS);
  link.ethernet = reply->ifi_type == ARPHRD_ETHER && mac.size() == link.mac.size();
  link.tunnel = std::ranges::count(kTunnelTypes, reply->ifi_type) != 0;
  link.up = (reply->ifi_flags & IFF_UP) != 0;
  link.running = link.up && (reply->ifi_flags & IFF_RUNNING) != 0;
  link.mtu = reply.u32(IFLA_MTU).value_or(0);
  if (link.ethernet) std::ranges::copy(mac, link.mac.begin());
  read_kind(reply.find(IFLA_LINKINFO), link);
  link.xdp_program_id = nested_number(reply.find(IFLA_XDP), IFLA_XDP_DRV_PROG_ID);
  link.any_xdp_program_id = nested_number(reply.find(IFLA_XDP), IFLA_XDP_PROG_ID);
  link.master = reply.u32(IFLA_MASTER).value_or(0);
  // IFLA_LINK is the parent only for stacked links. A veth uses the same attribute for its peer.
  const bool is_stacked = link.kind.ends_with("vlan") || link.kind.ends_with("vtap");
  link.parent = is_stacked && !reply.find(IFLA_LINK_NETNSID) ? reply.u32(IFLA_LINK).value_or(0) : 0;
  return link;
}

}  // namespace vx::os
