#include "net/veth.h"

#include <linux/if.h>
#include <netlink/route/link.h>
#include <netlink/route/link/veth.h>

namespace vx::net {

void add_veth_pair(Netlink& netlink, const std::string& name, const std::string& peer_name,
                   uint32_t mtu) {
  const auto link = own<rtnl_link_put>(rtnl_link_veth_alloc());
  const auto peer = own<rtnl_link_put>(rtnl_link_veth_get_peer(link.get()));
  rtnl_link_set_name(link.get(), name.c_str());
  rtnl_link_set_name(peer.get(), peer_name.c_str());
  rtnl_link_set_mtu(link.get(), mtu);
  rtnl_link_set_mtu(peer.get(), mtu);
  const int result =
      netlink.request(build(rtnl_link_build_add_request, link.get(), NLM_F_CREATE | NLM_F_EXCL));
  if (result == 0) return;
  throw system_error(fmt::format("create the veth pair {} and {}", name, peer_name), result,
                     result == EEXIST ? "rename the interface that has one of these names"
                                      : "the kernel needs CONFIG_VETH (modprobe veth)");
}

void bring_up(Netlink& netlink, const Link& link, const std::string& alias) {
  const ifinfomsg up{.ifi_index = static_cast<int>(link.index),
                     .ifi_flags = IFF_UP | IFF_NOARP,
                     .ifi_change = IFF_UP | IFF_NOARP};
  const Message request = make_request(RTM_SETLINK, 0, up);
  if (!alias.empty()) check_libnl(nla_put_string(request.get(), IFLA_IFALIAS, alias.c_str()));
  if (const int result = netlink.request(request)) throw system_error("raise " + link.name, result);
}

std::optional<Link> query_link(Netlink& netlink, const std::string& name) {
  const Message request = make_request(RTM_GETLINK, 0, ifinfomsg{});
  check_libnl(nla_put_string(request.get(), IFLA_IFNAME, name.c_str()));
  std::optional<Link> link;
  netlink.request(request, [&](const nlmsghdr& message) { read_link(message, link.emplace()); });
  return link;
}

int delete_link(Netlink& netlink, uint32_t ifindex) {
  return netlink.request(
      make_request(RTM_DELLINK, 0, ifinfomsg{.ifi_index = static_cast<int>(ifindex)}));
}

}  // namespace vx::net
