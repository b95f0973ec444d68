#include "daemon/foothold.h"

#include "wire/frames.h"

namespace vx::daemon {

Foothold::Foothold(const Services& services, const vx_router_key& key, vrrp::Tenancy tenancy,
                   const net::Link& link, const std::set<Address>& borrowed, TimePoint lease_end,
                   VirtualAddresses::OnFailure on_failure)
    : tenancy_(std::move(tenancy)),
      ifindex_(link.index),
      gate_(services.object, key, tenancy_, link.index, link.mac, lease_end),
      addresses_(services, tenancy_, gate_, link.index, borrowed, std::move(on_failure)),
      reaches_lan_(link.ethernet && link.running),
      groups_(services.loop, link.index) {
  groups_.follow(tenancy_.addresses);
}

bool Foothold::reconfigure(vrrp::Tenancy tenancy) {
  const vrrp::Tenancy former = std::exchange(tenancy_, std::move(tenancy));
  gate_.reconfigure(tenancy_);
  if (tenancy_ != former) addresses_.renew();
  if (tenancy_.addresses != former.addresses) groups_.follow(tenancy_.addresses);
  return tenancy_.addresses != former.addresses || tenancy_.virtual_mac != former.virtual_mac;
}

bool Foothold::reconcile(const net::Link& link) {
  const bool has_new_mac = gate_.interface_mac() != link.mac;
  if (has_new_mac) gate_.set_interface_mac(link.mac);
  addresses_.reconcile();
  const bool did_reach = std::exchange(reaches_lan_, link.ethernet && link.running);
  return (has_new_mac && !tenancy_.virtual_mac) || (reaches_lan_ && !did_reach);
}

void Foothold::release() {
  gate_.close();
  addresses_.release();
}

int Foothold::announce(const net::FrameSocket& frames) const {
  int failure = 0;
  if (!reaches_lan_) return failure;
  for (const Prefix& prefix : tenancy_.addresses) {
    if (const int code = frames.send(wire::announcement(prefix.address, gate_.mac())))
      failure = code;
  }
  return failure;
}

void Foothold::ask(const net::FrameSocket& frames, const Address& own) const {
  const auto first = std::ranges::find(tenancy_.addresses, own.family(), [](const Prefix& prefix) {
    return prefix.address.family();
  });
  if (reaches_lan_ && first != tenancy_.addresses.end())
    frames.send(wire::address_query(first->address, own, gate_.interface_mac()));
}

void Foothold::add_to(Holdings& holdings) const {
  const vx_router_key& key = gate_.key();
  holdings.routers.emplace(key.ifindex, key.ip_version, key.vrid);
  for (const Prefix& prefix : tenancy_.addresses)
    holdings.addresses.emplace(ifindex_, prefix.address);
}

}  // namespace vx::daemon
