#include "net/inventory.h"

#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <algorithm>

#include "net/ethtool.h"
#include "os/log.h"

namespace vx::net {

Inventory::Inventory(Netlink& netlink)
    : netlink_(netlink),
      subscription_({RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR, RTNLGRP_TC}) {
  while (stale_) catch_up();
}

void Inventory::update() {
  if (subscription_.drain([this](const nlmsghdr& message) { apply(message); })) return;
  stale_ = true;
  catch_up();
  if (notices_.may_log("overflow", Clock::now()))
    log_info("netlink", "notifications were lost in a storm of changes; reading the host again");
}

// A list that changed while it was being read may lack a link that exists, so the old one stays.
void Inventory::catch_up() {
  constexpr int kAttempts = 3;
  const MessageHandler take = [this](const nlmsghdr& message) { apply(message); };
  for (int attempt = 0; stale_ && attempt < kAttempts; attempt++) {
    auto former = std::exchange(links_, {});
    for (const auto& [index, link] : former) changed_.names.insert(link.name);
    changed_.may_drop_routes = true;
    int result = netlink_.request(make_request(RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}), take);
    if (result == 0)
      result = netlink_.request(make_request(RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{}), take);
    if (result == 0)
      result = netlink_.request(make_request(RTM_GETQDISC, NLM_F_DUMP, tcmsg{}), take);
    if (result != 0 && result != EINTR) throw system_error("list the host's interfaces", result);
    stale_ = result == EINTR;
    if (stale_) links_ = std::move(former);
    by_name_.clear();
    members_.clear();
    traits_.clear();
    for (const auto& [index, link] : links_) index_link(link);
  }
}

void Inventory::index_link(const Link& link) {
  by_name_[link.name] = link.index;
  if (link.master != 0) members_.emplace(link.master, link.index);
}

void Inventory::unindex_link(const Link& link) {
  const auto named = by_name_.find(link.name);
  if (named != by_name_.end() && named->second == link.index) by_name_.erase(named);
  members_.erase({link.master, link.index});
}

void Inventory::note_added(uint32_t index, const Prefix& prefix) {
  update();
  const auto found = links_.find(index);
  if (found == links_.end() || found->second.find(prefix.address)) return;
  found->second.addresses.push_back({.prefix = prefix, .usable = true, .ours = true});
}

void Inventory::apply(const nlmsghdr& message) {
  const uint16_t type = message.nlmsg_type;
  if (type == RTM_NEWLINK || type == RTM_DELLINK) apply_link(message);
  if (type == RTM_NEWADDR || type == RTM_DELADDR) apply_address(message);
  if (type == RTM_NEWQDISC || type == RTM_DELQDISC || type == RTM_NEWTFILTER ||
      type == RTM_DELTFILTER)
    apply_traffic_control(message);
}

void Inventory::apply_traffic_control(const nlmsghdr& message) {
  const Reply<tcmsg> reply(message);
  const auto found = links_.find(static_cast<uint32_t>(reply->tcm_ifindex));
  if (found == links_.end()) return;
  Link& link = found->second;
  link.filter_changes++;
  changed_.names.insert(link.name);

  const bool is_new = message.nlmsg_type == RTM_NEWQDISC;
  if (!is_new && message.nlmsg_type != RTM_DELQDISC) return;
  traits_.clear();
  const std::string kind = is_new ? reply.text(TCA_KIND) : "";
  if (reply->tcm_parent != TC_H_ROOT && is_shaper(kind))
    link.inner_shapers.insert(reply->tcm_handle);
  if (!is_new) link.inner_shapers.erase(reply->tcm_handle);
  if (reply->tcm_parent == TC_H_INGRESS) link.ingress_qdisc = kind;
  // A new root may be announced before the removal of the one that it replaces.
  if (reply->tcm_parent == TC_H_ROOT && (is_new || reply->tcm_handle == link.root_qdisc_handle)) {
    if (!is_new || reply->tcm_handle != link.root_qdisc_handle) link.inner_shapers.clear();
    link.root_qdisc = kind;
    link.root_qdisc_handle = reply->tcm_handle;
  }
}

void Inventory::apply_link(const nlmsghdr& message) {
  const Reply<ifinfomsg> reply(message);
  if (reply->ifi_family != AF_UNSPEC) return;  // A bridge speaking of its ports.
  const auto index = static_cast<uint32_t>(reply->ifi_index);
  const auto [entry, is_new] = links_.try_emplace(index);
  Link& link = entry->second;
  const bool was_running = link.running;
  changed_.names.insert(link.name);  // It may be losing this name.
  traits_.clear();
  unindex_link(link);
  read_link(message, link);
  changed_.names.insert(link.name);
  changed_.may_drop_routes |= was_running && !link.running && !link.addresses.empty();
  if (message.nlmsg_type == RTM_DELLINK) {
    links_.erase(index);
    return;
  }
  index_link(link);
  // These go by name, so a link that was renamed at once, as udev does, is asked again.
  if (link.ethernet && (is_new || link.driver.empty())) {
    link.driver = driver_of(link.name);
    link.wireless = link.kind.empty() && is_wireless(link.name);
  }
}

void Inventory::apply_address(const nlmsghdr& message) {
  const Reply<ifaddrmsg> reply(message);
  const auto link = links_.find(reply->ifa_index);
  const ByteView local = reply.bytes(reply.find(IFA_LOCAL) ? IFA_LOCAL : IFA_ADDRESS);
  if (link == links_.end() || (reply->ifa_family != AF_INET && reply->ifa_family != AF_INET6)) {
    return;
  }
  const LinkAddress address{
      .prefix = {Address(local), reply->ifa_prefixlen},
      .usable = (reply->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)) == 0,
      .secondary = (reply->ifa_flags & IFA_F_SECONDARY) != 0,
      .ours = std::ranges::count(reply.bytes(IFA_PROTO), kOurAddressProtocol) != 0,
      .permanent = (reply->ifa_flags & IFA_F_PERMANENT) != 0,
  };
  const std::pair place(address.prefix.address, link->first);
  if (message.nlmsg_type == RTM_DELADDR) own_addresses_.erase(place);
  if (message.nlmsg_type != RTM_DELADDR && !address.ours) own_addresses_.insert(place);
  auto& addresses = link->second.addresses;
  const auto known = std::ranges::find(addresses, address.prefix, &LinkAddress::prefix);
  if (message.nlmsg_type == RTM_DELADDR) {
    if (known != addresses.end()) addresses.erase(known);
    changed_.may_drop_routes |= reply->ifa_family == AF_INET;
  } else if (known != addresses.end()) {
    if (std::exchange(*known, address) == address) return;  // Only its lifetime was renewed.
  } else {
    addresses.push_back(address);
  }
  changed_.names.insert(link->second.name);
}

const Link* Inventory::find(const std::string& name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : find(found->second);
}

const LinkAddress* Inventory::find_own(const Address& address) const {
  for (auto place = own_addresses_.lower_bound({address, 0});
       place != own_addresses_.end() && place->first == address; ++place) {
    const Link* link = find(place->second);
    if (const LinkAddress* found = link ? link->find(address) : nullptr) return found;
  }
  return nullptr;
}

LinkTraits Inventory::traits(const Link& link) const {
  if (const auto known = traits_.find(link.index); known != traits_.end()) return known->second;
  const Link* current = find(link.index);  // `link` may be an older copy.
  return traits_[link.index] = traits_of(current ? *current : link, [this](const Link& upper) {
           std::vector<const Link*> lower;
           if (const Link* parent = find(upper.parent)) lower.push_back(parent);
           for (auto member = members_.lower_bound({upper.index, 0});
                member != members_.end() && member->first == upper.index; ++member)
             lower.push_back(&links_.at(member->second));
           return lower;
         });
}

const Link* Inventory::find(uint32_t index) const {
  const auto found = links_.find(index);
  return found == links_.end() ? nullptr : &found->second;
}

}  // namespace vx::net
