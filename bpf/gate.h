// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The gate of a virtual router decides whether this host answers for the router's addresses and
// virtual MAC. It is open while the router is Active and the controller keeps renewing the lease.
// A router with an arbiter must also have a quorum. A Backup's gate may be armed (arming.h).
#pragma once

#include <linux/if_packet.h>

#include "arming.h"
#include "hearing.h"
#include "inet.h"
#include "packet_context.h"
#include "quorum.h"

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
  if (router->lease_end_ns && lacks_lease(key)) router->lease_end_ns = 0;
  return true;
}

static __always_inline const struct vx_router_key* key_of(const struct __sk_buff* skb,
                                                          const struct vx_address* address) {
  const struct vx_address_key key = {.ifindex = skb->ifindex, .address = *address};
  return bpf_map_lookup_elem(&addresses, &key);
}

/// Reads the router that has this virtual address on this interface, in order to answer for it.
/// False if there is none.
static __always_inline bool router_of(const struct __sk_buff* skb, const struct vx_address* address,
                                      struct vx_router* router) {
  const struct vx_router_key* key = key_of(skb, address);
  if (!key || !read_router(key, router)) return false;
  if (!gate_open(router) && is_opened_by_verdict(key)) router->lease_end_ns = ~0ULL;
  return true;
}

/// Whether the address stays on the interface while the router is a Backup.
static __always_inline bool is_kept(const struct vx_router* router,
                                    const struct vx_address* address) {
  return router->keeps_ipv6 && !is_ipv4(address) && !is_link_local_ipv6(address);
}

/// Decides about an incoming packet for a virtual address whose gate is not open. The stack must
/// not see it if the address is kept on the interface, or with an arbiter, if it may still be
/// there.
static __always_inline enum verdict leave_to_stack(const struct __sk_buff* skb,
                                                   const struct vx_router* router,
                                                   const struct vx_address* address) {
  const struct vx_router_key* key = key_of(skb, address);
  if (!key || !(is_kept(router, address) || enforced_quorum(key)) || !fence_holds(key))
    return VERDICT_PASS;
  COUNT(gate_closed);
  return VERDICT_DROP;
}

enum gate_state { GATE_NONE, GATE_OPEN, GATE_FENCED };

/// Decides what happens to outgoing ARP or ND that claims `address`. If the gate is open, `router`
/// is filled in. The answers that our own programs write pass here too.
static __always_inline enum gate_state gate_of(const struct __sk_buff* skb,
                                               const struct vx_address* address,
                                               struct vx_router* router) {
  const struct vx_router_key* key = key_of(skb, address);
  if (!key || !read_router(key, router)) return GATE_NONE;
  if (gate_open(router) || is_opened_by_verdict(key)) return GATE_OPEN;
  return fence_holds(key) ? GATE_FENCED : GATE_NONE;
}

/// When the stack resolves a neighbour from a virtual address, the neighbour takes the MAC in that
/// question for the address. A deaf host must not draw the clients back in that way. The virtual
/// MAC is safe, because the successor has it too.
static __always_inline bool may_resolve(const struct __sk_buff* skb,
                                        const struct vx_router* router) {
  return router->virtual_mac || !is_deaf(skb);
}

/// Records that another host, at `mac`, has claimed `address` in ARP or ND. If the address belongs
/// to a router that is Active here, that host is a rival, even if its adverts never arrive.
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

/// Returns false unless it is a virtual MAC.
static __always_inline bool key_of_mac(const struct __sk_buff* skb, const __u8* mac,
                                       struct vx_router_key* key) {
  if (*words(mac) != bpf_htonl(0x00005e00) || (mac[4] != 1 && mac[4] != 2)) return false;
  *key = (struct vx_router_key){
      .ifindex = skb->ifindex,
      .ip_version = mac[4] == 1 ? 4 : 6,
      .vrid = mac[5],
  };
  return true;
}

/// Whether an outgoing frame is a RARP request that would draw a router's clients to its closed
/// gate. The previous daemon's pacer runs on while the next daemon starts. If the maps were copied,
/// it no longer sees the peer's packets, and takes that for a verdict.
static __always_inline bool draws_to_closed_gate(struct __sk_buff* skb) {
  struct {
    __u8 source[ETH_ALEN];
    __be16 type;  // The pacer cannot put this in skb->protocol.
  } header __attribute__((aligned(4)));
  struct vx_router_key key;
  if (bpf_skb_load_bytes(skb, ETH_ALEN, &header, sizeof(header)) ||
      header.type != bpf_htons(ETH_P_RARP) || !key_of_mac(skb, header.source, &key))
    return false;
  // The controller opens the gate before it disarms it, so the two are read in the other order.
  struct vx_router router;
  if (is_opened_by_verdict(&key) || !read_router(&key, &router)) return false;
  if (gate_open(&router) || !fence_holds(&key)) return false;
  COUNT(gate_closed);
  return true;
}

enum admission { ADMISSION_REFUSED, ADMISSION_GRANTED, ADMISSION_BY_VERDICT };

/// Marks a frame for an Active router's virtual MAC as addressed to this host, so that the stack
/// delivers or forwards it. Refuses it if the router is ours but is not Active (RFC 9568 section
/// 6.4.2).
static __always_inline enum admission admit_virtual_mac(struct __sk_buff* skb,
                                                        const struct packet_context* packet) {
  const __u8* mac = packet->data;
  if ((const void*)(mac + ETH_ALEN) > packet->data_end) return ADMISSION_GRANTED;
  struct vx_router_key key;
  if (!key_of_mac(skb, mac, &key)) return ADMISSION_GRANTED;

  // Every forwarded frame passes here, on every CPU, so the lock is taken only for a frame that is
  // about to be dropped. That is safe: a gate that looks open in the middle of an update was open
  // before the update, or is open after it.
  struct vx_router* shared = bpf_map_lookup_elem(&routers, &key);
  if (!shared || !shared->virtual_mac) return ADMISSION_GRANTED;
  const __u64 now_ns = bpf_ktime_get_ns();
  enum admission admission = ADMISSION_GRANTED;
  // The controller opens the gate before it disarms it, so the two are read in the other order.
  if (now_ns >= shared->lease_end_ns && is_opened_by_verdict(&key)) {
    admission = ADMISSION_BY_VERDICT;
  } else if (now_ns >= shared->lease_end_ns) {
    struct vx_router router;
    COPY_LOCKED(&router, shared, reserved);
    if (!gate_open(&router)) {
      if (!fence_holds(&key)) return ADMISSION_GRANTED;
      admission = ADMISSION_REFUSED;
    }
  }
  if (admission == ADMISSION_REFUSED || lacks_lease(&key)) {
    COUNT(gate_closed);
    return ADMISSION_REFUSED;
  }
  note_client(skb, now_ns);
  bpf_skb_change_type(skb, PACKET_HOST);
  return admission;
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
/// for it back onto the LAN (RFC 9568 section 8.3.1). Returns false for such a packet, and for one
/// that a closed gate must keep from the stack. Nor is the address there yet behind a gate that
/// only a verdict has opened, unless it is kept.
static __always_inline bool admit_destination(struct __sk_buff* skb, bool is_by_verdict) {
  const struct vx_settings* set = only_value(&settings);
  struct vx_address destination;
  if (!set || !(set->refuse_addresses || is_by_verdict) || !load_destination(skb, &destination))
    return true;
  const struct vx_router_key* key = key_of(skb, &destination);
  const struct vx_router* shared = key ? bpf_map_lookup_elem(&routers, key) : NULL;
  if (!shared) return true;
  const bool looks_open = gate_open(shared) && !lacks_lease(key);
  struct vx_router router;
  if ((looks_open && shared->accept) || !read_router(key, &router)) return true;
  if (!gate_open(&router) && is_opened_by_verdict(key))
    return is_kept(&router, &destination) || REJECT(not_accepted);
  if (!gate_open(&router)) return leave_to_stack(skb, &router, &destination) == VERDICT_PASS;
  if (!router.accept) return REJECT(not_accepted);
  return true;
}
