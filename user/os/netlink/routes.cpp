#include "os/netlink/routes.h"

#include <linux/fib_rules.h>
#include <linux/filter.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <array>
#include <optional>
#include <tuple>
#include <variant>
#include <vector>

#include "os/socket/socket.h"

namespace vx::os {
namespace {

constexpr uint32_t kDefaultIpv6Metric = 1024;
constexpr std::array<uint8_t, Route::kTypeNames.size()> kRouteTypes{
    RTN_UNICAST, RTN_BLACKHOLE, RTN_UNREACHABLE, RTN_PROHIBIT, RTN_THROW, RTN_LOCAL};
constexpr std::array<uint8_t, Rule::kTypeNames.size()> kRuleActions{
    FR_ACT_TO_TBL, FR_ACT_BLACKHOLE, FR_ACT_UNREACHABLE, FR_ACT_PROHIBIT};

/// A next hop with its interface's index, which is 0 for the kernel's choice.
struct ResolvedHop {
  NextHop hop;
  uint32_t ifindex = 0;
};

/// Returns the route's next hops, of which there is always at least one. Returns nothing if an
/// interface does not exist.
std::optional<std::vector<ResolvedHop>> resolve_hops(const Route& route,
                                                     const RoutingTable::IndexOf& index_of) {
  std::vector<NextHop> hops = route.nexthops;
  for (const Address& gateway : route.via)
    hops.push_back({.via = gateway, .interface = route.interface, .onlink = route.onlink});
  if (hops.empty()) hops.push_back({.interface = route.interface, .onlink = route.onlink});
  std::vector<ResolvedHop> resolved;
  for (const NextHop& hop : hops) {
    const uint32_t ifindex = index_of(hop.interface);
    if (ifindex == 0 && !hop.interface.empty()) return std::nullopt;
    resolved.push_back({hop, ifindex});
  }
  return resolved;
}

void put_if_set(const Message& message, int type, uint32_t value) {
  if (value != 0) check_libnl(nla_put_u32(message.get(), type, value));
}

void put_multipath(const Message& message, const std::vector<ResolvedHop>& hops) {
  nlattr* all = nla_nest_start(message.get(), RTA_MULTIPATH);
  for (const auto& [hop, ifindex] : hops) {
    const int size = hop.via ? nla_total_size(static_cast<int>(hop.via->bytes().size())) : 0;
    rtnexthop header{.rtnh_len = static_cast<uint16_t>(int{sizeof(rtnexthop)} + size),
                     .rtnh_flags = hop.onlink ? uint8_t{RTNH_F_ONLINK} : uint8_t{0},
                     .rtnh_hops = static_cast<uint8_t>(hop.weight - 1),
                     .rtnh_ifindex = static_cast<int>(ifindex)};
    check_libnl(nlmsg_append(message.get(), &header, sizeof(header), NLMSG_ALIGNTO));
    if (hop.via) put_address(message, RTA_GATEWAY, *hop.via);
  }
  check_libnl(nla_nest_end(message.get(), all));
}

uint8_t scope_of(const Route& route, const std::vector<ResolvedHop>& hops) {
  if (route.scope) return *route.scope;
  if (route.type == Route::Type::local) return RT_SCOPE_HOST;
  const bool has_gateway =
      std::ranges::any_of(hops, [](const ResolvedHop& next) { return next.hop.via.has_value(); });
  return route.type == Route::Type::unicast && !has_gateway ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE;
}

Message route_request(bool add, const Route& route, const std::vector<ResolvedHop>& hops) {
  const auto& [first, ifindex] = hops.front();
  const rtmsg header{.rtm_family = socket_family(route.to.address.family()),
                     .rtm_dst_len = route.to.length,
                     .rtm_protocol = kOurRouteProtocol,
                     .rtm_scope = scope_of(route, hops),
                     .rtm_type = kRouteTypes.at(static_cast<size_t>(route.type)),
                     .rtm_flags = hops.size() == 1 && first.onlink ? RTNH_F_ONLINK : 0U};
  const int flags = NLM_F_CREATE | (route.append ? NLM_F_APPEND : 0);
  Message message = make_request(add ? RTM_NEWROUTE : RTM_DELROUTE, add ? flags : 0, header);
  put_address(message, RTA_DST, route.to.address);
  put_if_set(message, RTA_TABLE, route.table);
  put_if_set(message, RTA_PRIORITY, route.metric);
  if (route.source) put_address(message, RTA_PREFSRC, *route.source);
  if (hops.size() > 1) {
    put_multipath(message, hops);
  } else {
    put_if_set(message, RTA_OIF, ifindex);
    if (first.via) put_address(message, RTA_GATEWAY, *first.via);
  }
  if (route.mtu != 0 || route.advmss != 0 || !route.tuning.empty()) {
    nlattr* metrics = nla_nest_start(message.get(), RTA_METRICS);
    put_if_set(message, RTAX_MTU, route.mtu);
    put_if_set(message, RTAX_ADVMSS, route.advmss);
    for (const auto& [type, value] : route.tuning) put_if_set(message, type, value);
    check_libnl(nla_nest_end(message.get(), metrics));
  }
  return message;
}

void put_ports(const Message& message, int type, const std::optional<NumberRange>& ports) {
  if (!ports) return;
  const fib_rule_port_range range{static_cast<uint16_t>(ports->first),
                                  static_cast<uint16_t>(ports->last)};
  check_libnl(nla_put(message.get(), type, sizeof(range), &range));
}

Message rule_request(bool add, const Rule& rule) {
  const fib_rule_hdr header{.family = socket_family(rule.family),
                            .dst_len = rule.to.value_or(Prefix{}).length,
                            .src_len = rule.from.value_or(Prefix{}).length,
                            .action = kRuleActions.at(static_cast<size_t>(rule.type)),
                            .flags = rule.invert ? FIB_RULE_INVERT : 0U};
  Message message =
      make_request(add ? RTM_NEWRULE : RTM_DELRULE, add ? NLM_F_CREATE | NLM_F_EXCL : 0, header);
  if (rule.from) put_address(message, FRA_SRC, rule.from->address);
  if (rule.to) put_address(message, FRA_DST, rule.to->address);
  if (!rule.iif.empty()) check_libnl(nla_put_string(message.get(), FRA_IIFNAME, rule.iif.c_str()));
  if (!rule.oif.empty()) check_libnl(nla_put_string(message.get(), FRA_OIFNAME, rule.oif.c_str()));
  put_if_set(message, FRA_FWMARK, rule.fwmark);
  put_if_set(message, FRA_FWMASK, rule.fwmask);
  if (rule.ipproto != 0) check_libnl(nla_put_u8(message.get(), FRA_IP_PROTO, rule.ipproto));
  put_ports(message, FRA_SPORT_RANGE, rule.sport);
  put_ports(message, FRA_DPORT_RANGE, rule.dport);
  if (rule.uidrange) {
    const fib_rule_uid_range users{rule.uidrange->first, rule.uidrange->last};
    check_libnl(nla_put(message.get(), FRA_UID_RANGE, sizeof(users), &users));
  }
  if (rule.suppress_prefixlength)
    check_libnl(nla_put_u32(message.get(), FRA_SUPPRESS_PREFIXLEN, *rule.suppress_prefixlength));
  put_if_set(message, FRA_TABLE, rule.table);
  put_if_set(message, FRA_PRIORITY, rule.priority);
  check_libnl(nla_put_u8(message.get(), FRA_PROTOCOL, kOurRouteProtocol));
  return message;
}

int change(bool add, NetlinkSocket& netlink, const RoutingTable::IndexOf& index_of,
           const Routing& entry) {
  if (const Rule* rule = std::get_if<Rule>(&entry))
    return netlink.request(rule_request(add, *rule));
  const auto& route = std::get<Route>(entry);
  const auto hops = resolve_hops(route, index_of);
  return hops ? netlink.request(route_request(add, route, *hops)) : ENODEV;
}

/// The fields by which a route or a rule is recognised in the kernel's list: whether it is a rule,
/// its table, its metric or priority, its destination and its source.
using RoutingKey = std::tuple<bool, uint32_t, uint32_t, Prefix, Prefix>;

RoutingKey routing_key_of(const Routing& entry) {
  if (const Rule* rule = std::get_if<Rule>(&entry)) {
    const Prefix all = everywhere(rule->family);
    return {true, rule->table, rule->priority, rule->to.value_or(all), rule->from.value_or(all)};
  }
  const auto& route = std::get<Route>(entry);
  const Family family = route.to.address.family();
  const uint32_t metric =
      route.metric == 0 && family == Family::ipv6 ? kDefaultIpv6Metric : route.metric;
  return {false, route.table, metric, route.to, everywhere(family)};
}

// A rule can be read as a route here, because the header fields and attributes that are used have
// the same layout in both.
std::optional<RoutingKey> routing_key_if_ours(const nlmsghdr& message) {
  static_assert(int{FRA_DST} == RTA_DST && int{FRA_SRC} == RTA_SRC && int{FRA_TABLE} == RTA_TABLE &&
                int{FRA_PRIORITY} == RTA_PRIORITY && sizeof(fib_rule_hdr) == sizeof(rtmsg));
  const Reply<rtmsg> reply(message);
  const bool is_rule = message.nlmsg_type == RTM_NEWRULE;
  const bool ours = is_rule ? std::ranges::count(reply.bytes(FRA_PROTOCOL), kOurRouteProtocol) != 0
                            : reply->rtm_protocol == kOurRouteProtocol;
  if (!ours) return std::nullopt;
  const auto prefix = [&](int type, uint8_t length) {
    return length == 0 ? everywhere(reply->rtm_family == AF_INET ? Family::ipv4 : Family::ipv6)
                       : Prefix{Address(reply.bytes(type)), length};
  };
  return RoutingKey{is_rule, reply.u32(RTA_TABLE).value_or(0), reply.u32(RTA_PRIORITY).value_or(0),
                    prefix(RTA_DST, reply->rtm_dst_len), prefix(RTA_SRC, reply->rtm_src_len)};
}

Message removal_of(const nlmsghdr& listed) {
  Message message = own<nlmsg_free>(nlmsg_convert(const_cast<nlmsghdr*>(&listed)));
  nlmsghdr& header = *nlmsg_hdr(message.get());
  header.nlmsg_type = listed.nlmsg_type == RTM_NEWRULE ? RTM_DELRULE : RTM_DELROUTE;
  header.nlmsg_flags = 0;
  return message;
}

}  // namespace

int LinuxRoutingTable::add(const Routing& entry, const IndexOf& index_of) {
  return change(true, socket_, index_of, entry);
}

int LinuxRoutingTable::remove(const Routing& entry, const IndexOf& index_of) {
  const int code = change(false, socket_, index_of, entry);
  return code == ESRCH || code == ENOENT || code == ENODEV ? 0 : code;
}

size_t LinuxRoutingTable::remove_all_but(const std::set<Routing>& kept) {
  std::set<RoutingKey> wanted;
  for (const Routing& entry : kept) wanted.insert(routing_key_of(entry));
  std::vector<Message> removals;
  const auto judge = [&](const nlmsghdr& message) {
    const auto key = routing_key_if_ours(message);
    if (key && !wanted.contains(*key)) removals.push_back(removal_of(message));
  };
  NetlinkSocket netlink;
  netlink.filter_dumps();  // The host may have a million routes.
  for (const Family family : {Family::ipv4, Family::ipv6}) {
    const rtmsg routes{.rtm_family = socket_family(family), .rtm_protocol = kOurRouteProtocol};
    netlink.request(make_request(RTM_GETROUTE, NLM_F_DUMP, routes), judge);
    const fib_rule_hdr rules{.family = socket_family(family)};
    netlink.request(make_request(RTM_GETRULE, NLM_F_DUMP, rules), judge);
  }
  return static_cast<size_t>(std::ranges::count_if(
      removals, [&](const Message& removal) { return netlink.request(removal) == 0; }));
}

std::unique_ptr<Subscription> LinuxRoutingTable::subscribe_to_removals() {
  auto subscription = std::make_unique<NetlinkSubscription>(std::initializer_list<int>{
      RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE});
  std::array<sock_filter, 7> program{{
      BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(nlmsghdr, nlmsg_type)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_DELRULE), 3, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_DELROUTE), 0, 3),
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, sizeof(nlmsghdr) + offsetof(rtmsg, rtm_protocol)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, kOurRouteProtocol, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
      BPF_STMT(BPF_RET | BPF_K, 0),
  }};
  set_option(subscription->fd(), SOL_SOCKET, SO_ATTACH_FILTER,
             sock_fprog{program.size(), program.data()}, "filter route notifications");
  return subscription;
}

}  // namespace vx::os
