#include "link/link_cache.h"

#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <variant>
#include <vector>

#include "sys/error.h"
#include "sys/log.h"

namespace vx {

LinkCache::LinkCache(const Clock& clock, Netlink& netlink)
    : clock_(clock), netlink_(netlink), subscription_(netlink.subscribe()) {
  while (stale_) resync();
}

void LinkCache::update() {
  if (subscription_->drain([this](const NetlinkEvent& event) { apply(event); })) return;
  stale_ = true;
  resync();
  if (notices_.may_log("overflow", clock_.now()))
    log_info("netlink", "notifications were lost in a storm of changes; reading the host again");
}

// If the host changed while it was being listed, the list may lack a link that exists. The old list
// is then kept.
void LinkCache::resync() {
  constexpr int kAttempts = 3;
  for (int attempt = 0; stale_ && attempt < kAttempts; attempt++) {
    auto former = std::exchange(links_, {});
    for (const auto& [index, link] : former) changed_.names.insert(link.name);
    changed_.may_drop_routes = true;
    const int result = netlink_.list_all([this](const NetlinkEvent& event) { apply(event); });
    if (result != 0 && result != EINTR) throw system_error("list the host's interfaces", result);
    stale_ = result == EINTR;
    if (stale_) links_ = std::move(former);
    by_name_.clear();
    members_.clear();
    traits_.clear();
    for (const auto& [index, link] : links_) index_link(link);
  }
}

void LinkCache::index_link(const Link& link) {
  by_name_[link.name] = link.index;
  if (link.master != 0) members_.emplace(link.master, link.index);
}

void LinkCache::unindex_link(const Link& link) {
  const auto named = by_name_.find(link.name);
  if (named != by_name_.end() && named->second == link.index) by_name_.erase(named);
  members_.erase({link.master, link.index});
}

void LinkCache::note_added(uint32_t index, const Prefix& prefix) {
  update();
  const auto found = links_.find(index);
  if (found == links_.end() || found->second.find(prefix.address)) return;
  found->second.addresses.set({.prefix = prefix, .usable = true, .ours = true});
}

void LinkCache::apply(const NetlinkEvent& event) {
  if (const auto* link = std::get_if<LinkEvent>(&event)) apply_link(*link);
  if (const auto* address = std::get_if<AddressEvent>(&event)) apply_address(*address);
  if (const auto* qdisc = std::get_if<QdiscEvent>(&event)) apply_qdisc(*qdisc);
  if (const auto* filter = std::get_if<FilterEvent>(&event)) note_tc_change(filter->ifindex);
}

Link* LinkCache::note_tc_change(uint32_t index) {
  const auto found = links_.find(index);
  if (found == links_.end()) return nullptr;
  found->second.qdiscs.changes++;
  changed_.names.insert(found->second.name);
  return &found->second;
}

void LinkCache::apply_qdisc(const QdiscEvent& event) {
  Link* link = note_tc_change(event.ifindex);
  if (!link) return;
  traits_.clear();
  LinkQdiscs& qdiscs = link->qdiscs;
  const bool is_new = !event.is_removed;
  const std::string kind = is_new ? event.kind : "";
  if (event.parent != TC_H_ROOT && is_shaper(kind)) qdiscs.inner_shapers.insert(event.handle);
  if (!is_new) qdiscs.inner_shapers.erase(event.handle);
  if (event.parent == TC_H_INGRESS) qdiscs.ingress = kind;
  // A new root may be reported before the removal of the one that it replaces.
  if (event.parent == TC_H_ROOT && (is_new || event.handle == qdiscs.root_handle)) {
    if (!is_new || event.handle != qdiscs.root_handle) qdiscs.inner_shapers.clear();
    qdiscs.root = kind;
    qdiscs.root_handle = event.handle;
  }
}

void LinkCache::apply_link(const LinkEvent& event) {
  Link& link = links_[event.link.index];
  Link former = std::exchange(link, event.link);
  unindex_link(former);
  traits_.clear();
  changed_.names.insert({former.name, link.name});
  changed_.may_drop_routes |= former.running && !link.running && !former.addresses.empty();
  if (event.is_removed) {
    links_.erase(event.link.index);
    return;
  }
  link.driver = std::move(former.driver);
  link.qdiscs = std::move(former.qdiscs);
  link.addresses = std::move(former.addresses);
  index_link(link);
  // The driver is looked up by the link's name, which fails if udev has just renamed the link. So
  // ask again while the driver is unknown.
  if (link.ethernet && link.driver.name.empty()) link.driver = netlink_.query_driver(link);
}

void LinkCache::apply_address(const AddressEvent& event) {
  const auto link = links_.find(event.ifindex);
  if (link == links_.end()) return;
  const LinkAddress& address = event.address;
  const std::pair place(address.prefix.address, link->first);
  if (event.is_removed) own_addresses_.erase(place);
  if (!event.is_removed && !address.ours) own_addresses_.insert(place);

  LinkAddresses& addresses = link->second.addresses;
  if (event.is_removed) {
    addresses.erase(address.prefix);
    changed_.may_drop_routes |= address.prefix.address.family() == Family::ipv4;
  } else if (!addresses.set(address)) {
    return;  // Only its lifetime was renewed.
  }
  changed_.names.insert(link->second.name);
}

std::optional<NextHopMac> LinkCache::find_next_hop(uint32_t index, const Address& peer,
                                                   bool may_be_on_link) const {
  const Link* link = find(index);
  return link ? netlink_.find_next_hop(*link, peer, may_be_on_link) : std::nullopt;
}

const Link* LinkCache::find(const std::string& name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : find(found->second);
}

const LinkAddress* LinkCache::find_own(const Address& address) const {
  for (auto place = own_addresses_.lower_bound({address, 0});
       place != own_addresses_.end() && place->first == address; ++place) {
    const Link* link = find(place->second);
    if (const LinkAddress* found = link ? link->find(address) : nullptr) return found;
  }
  return nullptr;
}

LinkTraits LinkCache::traits(const Link& link) const {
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

const Link* LinkCache::find(uint32_t index) const {
  const auto found = links_.find(index);
  return found == links_.end() ? nullptr : &found->second;
}

}  // namespace vx
