#include "offload/gate.h"

namespace vx::offload {

Admission::Admission(const Object& object, const vrrp::Settings& settings, uint32_t ifindex)
    : object_(object), settings_(settings), key_(key_of(settings, ifindex)) {
  reconfigure();
  object_.arrivals().set(key_, {});
}

Deadline Admission::last_arrival() const {
  const uint64_t last_ns = object_.arrivals().get(key_).value_or(vx_arrival{}).last_ns;
  return last_ns == 0 ? std::nullopt : Deadline(time_from_kernel(last_ns));
}

void Admission::reconfigure() {
  uint32_t least_ttl = wire::kOnLinkTtl - settings_.max_hops;
  if (settings_.tolerates_default_hop_limit())
    least_ttl = std::min<uint32_t>(least_ttl, wire::kDefaultHopLimit);
  object_.vrids().set(key_, {least_ttl, static_cast<uint32_t>(settings_.version)});
}

Gate::Gate(const Object& object, const vx_router_key& key, const vrrp::Tenancy& tenancy,
           uint32_t ifindex, const Mac& interface_mac, TimePoint lease_end)
    : object_(object),
      key_(key),
      ifindex_(ifindex),
      value_{.lease_end_ns = to_kernel(lease_end), .interface_mac = to_kernel(interface_mac)} {
  try {
    object_.claims().set(key_, {});
    reconfigure(tenancy);
  } catch (const Error&) {
    remove();
    throw;
  }
}

void Gate::open_until(TimePoint lease_end) {
  value_.lease_end_ns = to_kernel(lease_end);
  object_.routers().set(key_, value_);
}

void Gate::set_fence(std::optional<std::chrono::seconds> length) {
  if (std::exchange(fence_, length) == length) return;
  if (length) object_.fences().set(key_, {static_cast<uint32_t>(length->count())});
  if (!length) object_.fences().erase(key_);
}

void Gate::set_interface_mac(const Mac& mac) {
  value_.interface_mac = to_kernel(mac);
  if (!value_.virtual_mac) value_.mac = value_.interface_mac;
  object_.routers().set(key_, value_);
}

void Gate::reconfigure(const vrrp::Tenancy& tenancy) {
  value_.virtual_mac = tenancy.virtual_mac.has_value();
  value_.mac = to_kernel(tenancy.virtual_mac.value_or(interface_mac()));
  value_.accept = tenancy.accepts;
  object_.routers().set(key_, value_);

  for (const Prefix& former : std::exchange(addresses_, tenancy.addresses)) {
    if (!tenancy.find(former.address)) remove_address(former.address);
  }
  for (const Prefix& prefix : addresses_) {
    if (!has(prefix.address)) object_.addresses().set({ifindex_, to_kernel(prefix.address)}, key_);
  }
}

std::optional<Claim> Gate::take_claim() {
  const vx_claim claim = object_.claims().get(key_).value_or(vx_claim{});
  if (std::exchange(claim_taken_ns_, claim.seen_ns) >= claim.seen_ns) return std::nullopt;
  return Claim{std::bit_cast<Mac>(claim.mac), time_from_kernel(claim.seen_ns)};
}

bool Gate::has(const Address& address) const {
  const auto owner = object_.addresses().get({ifindex_, to_kernel(address)});
  return owner && std::bit_cast<uint64_t>(*owner) == std::bit_cast<uint64_t>(key_);
}

// A reload may have given the address to another router already.
void Gate::remove_address(const Address& address) const {
  if (has(address)) object_.addresses().erase({ifindex_, to_kernel(address)});
}

void Gate::remove() const {
  for (const Prefix& prefix : addresses_) remove_address(prefix.address);
  object_.routers().erase(key_);
  object_.claims().erase(key_);
  object_.fences().erase(key_);
}

}  // namespace vx::offload
