#include "os/netlink/linux_netlink.h"

#include <linux/if.h>
#include <netlink/route/link.h>
#include <netlink/route/link/veth.h>

#include <fstream>

#include "os/netlink/link_message.h"
#include "sys/error.h"

namespace vx::os {
namespace {

std::optional<int> ipv6_setting(const std::string& name) {
  std::ifstream file("/proc/sys/net/ipv6/conf/" + name);
  int value = 0;
  return file >> value ? std::optional(value) : std::nullopt;
}

}  // namespace

std::unique_ptr<Subscription> LinuxNetlink::subscribe() {
  return std::make_unique<NetlinkSubscription>(std::initializer_list<int>{
      RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR, RTNLGRP_TC});
}

int LinuxNetlink::list_all(const NetlinkHandler& handle) {
  const MessageHandler take = [&](const nlmsghdr& message) {
    if (const auto event = read_event(message)) handle(*event);
  };
  int result = socket_.request(make_request(RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}), take);
  if (result == 0)
    result = socket_.request(make_request(RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{}), take);
  if (result == 0) result = socket_.request(make_request(RTM_GETQDISC, NLM_F_DUMP, tcmsg{}), take);
  return result;
}

LinkDriver LinuxNetlink::query_driver(const Link& link) {
  return {driver_of(link.name), link.kind.empty() && is_wireless(link.name)};
}

// An interface's own `forwarding` sysctl only sets its behaviour in Neighbor Discovery, so it is
// not read.
bool LinuxNetlink::forwards_ipv6(const std::string& interface) {
  return ipv6_setting("all/forwarding") != 0 ||
         ipv6_setting(interface + "/force_forwarding").value_or(0) != 0;
}

void LinuxNetlink::turn_gro_on(const std::string& interface) { os::turn_gro_on(interface); }

void LinuxNetlink::add_veth_pair(const std::string& name, const std::string& peer_end,
                                 uint32_t mtu) {
  const auto link = own<rtnl_link_put>(rtnl_link_veth_alloc());
  const auto peer = own<rtnl_link_put>(rtnl_link_veth_get_peer(link.get()));
  rtnl_link_set_name(link.get(), name.c_str());
  rtnl_link_set_name(peer.get(), peer_end.c_str());
  rtnl_link_set_mtu(link.get(), mtu);
  rtnl_link_set_mtu(peer.get(), mtu);
  const int result =
      socket_.request(build(rtnl_link_build_add_request, link.get(), NLM_F_CREATE | NLM_F_EXCL));
  if (result == 0) return;
  throw system_error(fmt::format("create the veth pair {} and {}", name, peer_end), result,
                     result == EEXIST ? "rename the interface that has one of these names"
                                      : "the kernel needs CONFIG_VETH (modprobe veth)");
}

void LinuxNetlink::bring_up(const Link& link, const std::string& alias) {
  const ifinfomsg up{.ifi_index = static_cast<int>(link.index),
                     .ifi_flags = IFF_UP | IFF_NOARP,
                     .ifi_change = IFF_UP | IFF_NOARP};
  const Message request = make_request(RTM_SETLINK, 0, up);
  if (!alias.empty()) check_libnl(nla_put_string(request.get(), IFLA_IFALIAS, alias.c_str()));
  if (const int result = socket_.request(request)) throw system_error("raise " + link.name, result);
}

std::optional<Link> LinuxNetlink::query_link(const std::string& name) {
  const Message request = make_request(RTM_GETLINK, 0, ifinfomsg{});
  check_libnl(nla_put_string(request.get(), IFLA_IFNAME, name.c_str()));
  std::optional<Link> link;
  socket_.request(request, [&](const nlmsghdr& message) { link = read_link(message); });
  return link;
}

int LinuxNetlink::delete_link(uint32_t ifindex) {
  return socket_.request(
      make_request(RTM_DELLINK, 0, ifinfomsg{.ifi_index = static_cast<int>(ifindex)}));
}

}  // namespace vx::os
