#include "vip/vip_set.h"

#include <algorithm>
#include <utility>

#include "proto/wire/frames.h"

namespace vx {

VipSet::VipSet(Loop& loop, const BpfObject& object, HostAddresses& host, Sockets& sockets,
               vrrp::VipConfig config, const Place& place, VirtualAddresses::OnFailure on_failure)
    : config_(std::move(config)),
      ifindex_(place.link.index),
      gate_(object, place.key, config_, ifindex_, place.link.mac, place.lease_end),
      addresses_(loop, host, config_, gate_, ifindex_, place.unowned, std::move(on_failure)),
      reaches_lan_(place.link.ethernet && place.link.running),
      groups_(loop, sockets, ifindex_) {
  if (loop.now() < place.lease_end) addresses_.inherit(place.lease_end);
  groups_.follow(config_.addresses);
}

bool VipSet::reconfigure(vrrp::VipConfig config) {
  const vrrp::VipConfig former = std::exchange(config_, std::move(config));
  gate_.reconfigure(config_);
  for (const auto& [address, length] : config_.addresses) {
    if (config_.options_of(address) != former.options_of(address)) addresses_.replace(address);
  }
  if (config_ != former) addresses_.renew();
  if (config_.addresses != former.addresses) groups_.follow(config_.addresses);
  return config_.addresses != former.addresses || config_.virtual_mac != former.virtual_mac;
}

bool VipSet::reconcile(const Link& link) {
  const bool has_new_mac = gate_.interface_mac() != link.mac;
  if (has_new_mac) gate_.set_interface_mac(link.mac);
  addresses_.reconcile();
  const bool did_reach = std::exchange(reaches_lan_, link.ethernet && link.running);
  return (has_new_mac && !config_.virtual_mac) || (reaches_lan_ && !did_reach);
}

void VipSet::release() {
  gate_.close();
  addresses_.release();
}

int VipSet::announce(const FrameSocket& frames, const Address& address) const {
  return reaches_lan_ ? frames.send(wire::announcement(address, gate_.mac())) : 0;
}

void VipSet::ask(const FrameSocket& frames, const Address& own) const {
  const auto first = std::ranges::find(config_.addresses, own.family(), [](const Prefix& prefix) {
    return prefix.address.family();
  });
  if (reaches_lan_ && first != config_.addresses.end())
    frames.send(wire::address_query(first->address, own, gate_.interface_mac()));
}

void VipSet::add_to(OwnedResources& owned) const {
  const vx_router_key& key = gate_.key();
  owned.routers.emplace(key.ifindex, key.ip_version, key.vrid);
  for (const Prefix& prefix : config_.addresses) owned.addresses.emplace(ifindex_, prefix.address);
}

}  // namespace vx
