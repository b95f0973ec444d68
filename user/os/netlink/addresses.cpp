// Adding and removing addresses.

#include <linux/ip.h>
#include <linux/rtnetlink.h>
#include <netlink/route/addr.h>
#include <netlink/route/link.h>
#include <netlink/route/link/inet.h>

#include <algorithm>

#include "os/netlink/linux_netlink.h"
#include "os/socket/socket.h"

namespace vx::os {
namespace {

Owned<nl_addr, nl_addr_put> to_libnl(const Address& address) {
  const ByteView bytes = address.bytes();
  return own<nl_addr_put>(
      nl_addr_build(socket_family(address.family()), bytes.data(), bytes.size()));
}

Owned<rtnl_addr, rtnl_addr_put> describe(uint32_t ifindex, const Prefix& prefix) {
  const auto local = to_libnl(prefix.address);
  nl_addr_set_prefixlen(local.get(), prefix.length);
  auto address = own<rtnl_addr_put>(rtnl_addr_alloc());
  rtnl_addr_set_ifindex(address.get(), static_cast<int>(ifindex));
  check_libnl(rtnl_addr_set_local(address.get(), local.get()));
  return address;
}

constexpr uint32_t kForever = UINT32_MAX;

bool has_secondaries(const Link& link, const LinkAddress& primary, bool foreign_only) {
  if (primary.prefix.address.family() != Family::ipv4 || primary.secondary) return false;
  return std::ranges::any_of(link.addresses, [&](const LinkAddress& other) {
    return other.secondary && !(foreign_only && other.ours) &&
           primary.prefix.contains(other.prefix.address);
  });
}

// Adding an IPv6 address gives its lifetime to the subnet's route. That must not happen if one of
// the host's own addresses uses the same route.
bool shares_route(const Link& link, const Prefix& prefix) {
  return std::ranges::any_of(link.addresses, [&](const LinkAddress& other) {
    return !other.ours && other.prefix.length == prefix.length &&
           other.prefix.address != prefix.address && prefix.contains(other.prefix.address);
  });
}

bool is_last_of_subnet(const Link& link, const Prefix& prefix) {
  if (prefix.length == address_bits(prefix.address.family())) return true;
  return std::ranges::none_of(link.addresses, [&](const LinkAddress& other) {
    return other.prefix.length == prefix.length && other.prefix.address != prefix.address &&
           prefix.contains(other.prefix.address);
  });
}

void remove_subnet_route(NetlinkSocket& netlink, uint32_t ifindex, const Prefix& prefix) {
  constexpr uint32_t kSubnetMetric = 256;
  const rtmsg header{.rtm_family = AF_INET6,
                     .rtm_dst_len = prefix.length,
                     .rtm_table = RT_TABLE_MAIN,
                     .rtm_protocol = RTPROT_KERNEL};
  const Message request = make_request(RTM_DELROUTE, 0, header);
  put_address(request, RTA_DST, prefix.first());
  check_libnl(nla_put_u32(request.get(), RTA_OIF, ifindex));
  check_libnl(nla_put_u32(request.get(), RTA_PRIORITY, kSubnetMetric));
  netlink.request(request);
}

unsigned flags_for(const Link& link, const Prefix& prefix, const AddressOptions& options) {
  const bool ipv6 = prefix.address.family() == Family::ipv6;
  const bool has_no_route = options.noprefixroute || (ipv6 && shares_route(link, prefix));
  return (ipv6 ? IFA_F_NODAD : 0U) | (has_no_route ? IFA_F_NOPREFIXROUTE : 0U) |
         (options.autojoin ? IFA_F_MCAUTOJOIN : 0U) | (options.home ? IFA_F_HOMEADDRESS : 0U) |
         (options.mngtmpaddr ? IFA_F_MANAGETEMPADDR : 0U);
}

int write_address(NetlinkSocket& netlink, const Link& link, const Prefix& prefix, uint32_t seconds,
                  const AddressOptions& options) {
  const auto address = describe(link.index, prefix);
  if (const unsigned flags = flags_for(link, prefix, options))
    rtnl_addr_set_flags(address.get(), flags);
  if (options.scope != 0) rtnl_addr_set_scope(address.get(), options.scope);
  if (!options.label.empty())
    check_libnl(rtnl_addr_set_label(address.get(), options.label.c_str()));
  if (options.broadcast)
    check_libnl(rtnl_addr_set_broadcast(address.get(), to_libnl(*options.broadcast).get()));
  rtnl_addr_set_preferred_lifetime(address.get(), options.is_deprecated ? 0 : seconds);
  rtnl_addr_set_valid_lifetime(address.get(), seconds);
  const Message request = build(rtnl_addr_build_add_request, address.get(), NLM_F_REPLACE);
  if (!options.is_static) check_libnl(nla_put_u8(request.get(), IFA_PROTO, kOurAddressProtocol));
  return netlink.request(request);
}

bool promotes_secondaries(NetlinkSocket& netlink, uint32_t ifindex) {
  uint32_t setting = 0;
  const ifinfomsg which{.ifi_index = static_cast<int>(ifindex)};
  netlink.request(make_request(RTM_GETLINK, 0, which), [&](const nlmsghdr& message) {
    const nlattr* nested = find_nested(
        find_nested(Reply<ifinfomsg>(message).find(IFLA_AF_SPEC), AF_INET), IFLA_INET_CONF);
    if (nested)
      setting = static_cast<uint32_t*>(nla_data(nested))[IPV4_DEVCONF_PROMOTE_SECONDARIES - 1];
  });
  return setting != 0;
}

int set_promote_secondaries(NetlinkSocket& netlink, uint32_t ifindex, bool on) {
  const auto link = own<rtnl_link_put>(rtnl_link_alloc());
  const auto change = own<rtnl_link_put>(rtnl_link_alloc());
  rtnl_link_set_ifindex(link.get(), static_cast<int>(ifindex));
  check_libnl(rtnl_link_inet_set_conf(change.get(), IPV4_DEVCONF_PROMOTE_SECONDARIES, on ? 1 : 0));
  return netlink.request(build(rtnl_link_build_change_request, link.get(), change.get(), 0));
}

}  // namespace

int LinuxNetlink::add_address(const Link& link, const Prefix& prefix, std::chrono::seconds lifetime,
                              const AddressOptions& options) {
  const LinkAddress* present = link.find(prefix.address);
  const bool must_stay = options.is_static || (present && has_secondaries(link, *present, true));
  return write_address(socket_, link, prefix,
                       must_stay ? kForever : static_cast<uint32_t>(lifetime.count()), options);
}

int LinuxNetlink::remove_address(const Link& link, const LinkAddress& address) {
  // Removing the primary address of an IPv4 subnet also removes the secondaries, unless
  // promote_secondaries is set. So it is set just for this removal.
  const bool promote =
      has_secondaries(link, address, false) && !promotes_secondaries(socket_, link.index);
  if (promote) {
    if (const int result = set_promote_secondaries(socket_, link.index, true)) return result;
  }
  // The kernel removes an IPv6 subnet's route together with an address only if the address is
  // permanent. Making it permanent first is slow, so that is done only in a VRF, where the route is
  // not in the main table. Elsewhere the route is removed explicitly.
  const bool leaves_route = address.prefix.address.family() == Family::ipv6 && address.ours &&
                            is_last_of_subnet(link, address.prefix);
  const bool may_be_in_vrf = link.master != 0 || link.kind == "vrf";
  if (leaves_route && may_be_in_vrf)
    write_address(socket_, link, address.prefix, kForever, {.is_deprecated = true});
  const auto described = describe(link.index, address.prefix);
  const int result = socket_.request(build(rtnl_addr_build_delete_request, described.get(), 0));
  if (promote) set_promote_secondaries(socket_, link.index, false);
  if (leaves_route && !may_be_in_vrf) remove_subnet_route(socket_, link.index, address.prefix);
  return result == EADDRNOTAVAIL || result == ENODEV ? 0 : result;
}

}  // namespace vx::os
