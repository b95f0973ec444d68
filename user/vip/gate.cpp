#include "vip/gate.h"

#include <utility>

namespace vx {

Gate::Gate(const BpfObject& object, const vx_router_key& key, const vrrp::VipConfig& config,
           uint32_t ifindex, const Mac& interface_mac, TimePoint lease_end)
    : object_(object),
      key_(key),
      ifindex_(ifindex),
      value_{.lease_end_ns = to_kernel(lease_end), .interface_mac = to_kernel(interface_mac)} {
  const bool is_inherited = object_.routers().get(key_).has_value();
  try {
    object_.claims().set(key_, {});
    reconfigure(config);
  } catch (const Error&) {
    // The previous daemon's addresses may still be there, and only its entries fence them.
    if (!is_inherited) remove();
    throw;
  }
}

void Gate::open_until(TimePoint lease_end) {
  value_.lease_end_ns = to_kernel(lease_end);
  object_.routers().set(key_, value_);
}

void Gate::set_fence(std::optional<std::chrono::seconds> length) {
  if (std::exchange(fence_, length) == length) return;
  if (length) object_.own_fences().set(key_, {static_cast<uint32_t>(length->count())});
  if (!length) object_.own_fences().erase(key_);
}

void Gate::set_interface_mac(const Mac& mac) {
  value_.interface_mac = to_kernel(mac);
  if (!value_.virtual_mac) value_.mac = value_.interface_mac;
  object_.routers().set(key_, value_);
}

void Gate::reconfigure(const vrrp::VipConfig& config) {
  value_.virtual_mac = config.virtual_mac.has_value();
  value_.mac = to_kernel(config.virtual_mac.value_or(interface_mac()));
  value_.accept = config.accepts;
  value_.keeps_ipv6 = config.keeps_ipv6;
  object_.routers().set(key_, value_);

  for (const Prefix& former : std::exchange(addresses_, config.addresses)) {
    if (!config.find(former.address)) remove_address(former.address);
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

bool Gate::is_anothers(const Address& address) const {
  return object_.addresses().get({ifindex_, to_kernel(address)}) && !has(address);
}

bool Gate::has(const Address& address) const {
  const auto owner = object_.addresses().get({ifindex_, to_kernel(address)});
  return owner && std::bit_cast<uint64_t>(*owner) == std::bit_cast<uint64_t>(key_);
}

// A reload may have given the address to another router already.
void Gate::remove_address(const Address& address) const {
  if (has(address)) object_.addresses().erase({ifindex_, to_kernel(address)});
}

// The router goes first, so that the host stops answering for all its addresses at once.
void Gate::remove() const {
  object_.routers().erase(key_);
  for (const Prefix& prefix : addresses_) remove_address(prefix.address);
  object_.claims().erase(key_);
  object_.own_fences().erase(key_);
}

}  // namespace vx
