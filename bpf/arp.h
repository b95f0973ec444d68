// SPDX-License-Identifier: MIT OR GPL-2.0-only
// ARP for virtual addresses (RFC 9568 section 8.1.2). Requests are answered here, not by the stack,
// so that the answer depends on no sysctl and does not need the address on the interface.
#pragma once

#include "arp_frame.h"
#include "gate.h"

static __always_inline bool arp_load(struct __sk_buff* skb, struct arp_frame* arp) {
  return bpf_skb_load_bytes(skb, 0, arp, sizeof(*arp)) == 0 &&
         arp->hardware == bpf_htons(ARP_HARDWARE_ETHERNET) &&
         arp->protocol == bpf_htons(ETH_P_IP) && arp->hardware_size == ETH_ALEN &&
         arp->protocol_size == sizeof(arp->sender);
}

static __always_inline enum verdict arp_answer(struct __sk_buff* skb) {
  struct arp_frame arp;
  if (!arp_load(skb, &arp)) return VERDICT_PASS;
  struct vx_address sender;
  map_ipv4(&sender, arp.sender);
  note_claim(skb, &sender, arp.ethernet.h_source);

  if (arp.operation != bpf_htons(ARP_REQUEST)) return VERDICT_PASS;
  const bool gratuitous = arp.sender == arp.target;
  if (gratuitous || is_group_mac(&arp.sender_mac)) return VERDICT_PASS;
  struct vx_address target;
  map_ipv4(&target, arp.target);
  struct vx_router router;
  if (!router_of(skb, &target, &router)) return VERDICT_PASS;
  if (!gate_open(&router)) return leave_to_stack(skb, &router, &target);

  note_client(skb, bpf_ktime_get_ns());
  const __be32 asked = arp.target;
  COPY(arp.ethernet.h_dest, arp.sender_mac);
  COPY(arp.ethernet.h_source, router.interface_mac);
  arp.operation = bpf_htons(ARP_REPLY);
  arp.target_mac = arp.sender_mac;
  arp.target = arp.sender;
  arp.sender_mac = router.mac;
  arp.sender = asked;
  if (skb_replace(skb, &arp, sizeof(arp))) return VERDICT_DROP;
  COUNT(neighbor_answers);
  return VERDICT_REPLY;
}

/// Puts the router's MAC into outgoing ARP whose sender is a virtual address. Returns false if the
/// frame must be dropped.
static __always_inline bool arp_rewrite_egress(struct __sk_buff* skb) {
  struct arp_frame arp;
  if (!arp_load(skb, &arp)) return true;
  struct vx_address sender;
  map_ipv4(&sender, arp.sender);
  struct vx_router router;
  const enum gate_state gate = gate_of(skb, &sender, &router);
  if (gate != GATE_OPEN) return gate == GATE_NONE || REJECT(gate_closed);
  const bool resolves = arp.operation == bpf_htons(ARP_REQUEST) && arp.sender != arp.target;
  if (resolves && !may_resolve(skb, &router)) return false;
  const __u32 offset = offsetof(struct arp_frame, sender_mac);
  return bpf_skb_store_bytes(skb, offset, &router.mac, sizeof(router.mac), 0) == 0;
}
