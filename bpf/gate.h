// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The gate of a virtual router: open while it is Active and its controller renews the lease.
#pragma once

#include <linux/if_packet.h>

#include "hook.h"
#include "inet.h"

static __always_inline bool gate_open(const struct vx_router* router) {
  return bpf_ktime_get_ns() < router->lease_end_ns;
}

/// Whether a closed gate must still stop frames. Once a dead daemon's addresses have expired there
/// is nothing to fence, and another VRRP daemon may be running in its place.
static __always_inline bool fence_holds(const struct vx_router_key* key) {
  const struct vx_fence* fence = bpf_map_lookup_elem(&own_fences, key);
  return !fence || !controller_is_gone(fence->length_s);
}

static __always_inline bool read_router(const struct vx_router_key* key, struct vx_router* router) {
  struct vx_router* shared = bpf_map_lookup_elem(&routers, key);
  if (!shared) return false;
  COPY_LOCKED(router, shared, reserved);
  return true;
}

static __always_inline const struct vx_router_key* key_of(const struct __sk_buff* skb,
                                                          const struct vx_address* address) {
  const struct vx_address_key key = {.ifindex = skb->ifindex, .address = *address};
  return bpf_map_lookup_elem(&addresses, &key);
}

/// Reads the router that has this virtual address on this interface. False if there is none.
static __always_inline bool router_of(const struct __sk_buff* skb, const struct vx_address* address,
                                      struct vx_router* router) {
  const struct vx_router_key* key = key_of(skb, address);
  return key && read_router(key, router);
}

enum gate_state { GATE_NONE, GATE_OPEN, GATE_FENCED };

/// What becomes of outgoing ARP or ND that speaks for `address`. An open gate's router is read.
static __always_inline enum gate_state gate_of(const struct __sk_buff* skb,
                                               const struct vx_address* address,
                                               struct vx_router* router) {
  const struct vx_router_key* key = key_of(skb, address);
  if (!key || !read_router(key, router)) return GATE_NONE;
  if (gate_open(router)) return GATE_OPEN;
  return fence_holds(key) ? GATE_FENCED : GATE_NONE;
}

/// Another host has spoken for `address` from `mac`. If it is an Active's, that host is a rival,
/// even though its adverts may not get here.
static __always_inline void note_claim(const struct __sk_buff* skb,
                                       const struct vx_address* address, const __u8* mac) {
  const struct vx_router_key* owner = key_of(skb, address);
  struct vx_router router;
  if (!owner || !read_router(owner, &router) || !gate_open(&router)) return;
  struct vx_claim* claim = bpf_map_lookup_elem(&claims, owner);
  if (!claim) return;
  __builtin_memcpy(&claim->mac, mac, sizeof(claim->mac));
  claim->seen_ns = bpf_ktime_get_ns();
}

/// Makes a frame for an Active router's virtual MAC the host's own, for local delivery or
/// forwarding. False if the router is ours but not Active (RFC 9568 section 6.4.2).
static __always_inline bool admit_virtual_mac(struct __sk_buff* skb, const struct hook* hook) {
  const __u8* mac = hook->data;
  if ((const void*)(mac + ETH_ALEN) > hook->data_end) return true;
  if (*words(mac) != bpf_htonl(0x00005e00) || (mac[4] != 1 && mac[4] != 2)) return true;

  const struct vx_router_key key = {
      .ifindex = skb->ifindex,
      .ip_version = mac[4] == 1 ? 4 : 6,
      .vrid = mac[5],
  };
  // Every forwarded frame comes here, on every CPU, so only one that is to be dropped takes the
  // lock. A gate that looks open in the middle of an update was open before it or is after it.
  struct vx_router* shared = bpf_map_lookup_elem(&routers, &key);
  if (!shared || !shared->virtual_mac) return true;
  if (!gate_open(shared)) {
    struct vx_router router;
    COPY_LOCKED(&router, shared, reserved);
    if (!gate_open(&router)) return !fence_holds(&key) || REJECT(gate_closed);
  }
  bpf_skb_change_type(skb, PACKET_HOST);
  return true;
}

static __always_inline bool load_destination(struct __sk_buff* skb, struct vx_address* address) {
  if (skb->protocol == bpf_htons(ETH_P_IPV6)) {
    const __u32 offset = ETH_HLEN + offsetof(struct ipv6hdr, daddr);
    return bpf_skb_load_bytes(skb, offset, address, sizeof(*address)) == 0;
  }
  __be32 ipv4 = 0;
  if (skb->protocol != bpf_htons(ETH_P_IP) ||
      bpf_skb_load_bytes(skb, ETH_HLEN + offsetof(struct iphdr, daddr), &ipv4, sizeof(ipv4))) {
    return false;
  }
  map_ipv4(address, ipv4);
  return true;
}

/// With Accept_Mode off the address is not on the interface, and the stack would forward packets
/// for it back onto the LAN (RFC 9568 section 8.3.1). False for such a packet.
static __always_inline bool admit_destination(struct __sk_buff* skb) {
  const struct vx_settings* set = only_value(&settings);
  struct vx_address destination;
  if (!set || !set->refuse_addresses || !load_destination(skb, &destination)) return true;
  const struct vx_router_key* key = key_of(skb, &destination);
  const struct vx_router* shared = key ? bpf_map_lookup_elem(&routers, key) : NULL;
  struct vx_router router;
  if (!shared || shared->accept || !read_router(key, &router)) return true;
  if (!router.accept && gate_open(&router)) return REJECT(not_accepted);
  return true;
}
