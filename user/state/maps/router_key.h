// Builds the key that identifies a router in the BPF maps.
#pragma once

#include "proto/vrrp/settings.h"
#include "vrrp_xdp/maps.h"

namespace vx {

inline vx_router_key key_of(const vrrp::Settings& settings, uint32_t ifindex) {
  return {ifindex, static_cast<uint16_t>(settings.family()), settings.vrid};
}

/// For the router's addresses on the `number`th of its other interfaces, counting from 1.
inline vx_router_key extra_interface_key(vx_router_key own, uint8_t number) {
  own.ip_version |= static_cast<uint16_t>(number << 8U);
  return own;
}

}  // namespace vx
