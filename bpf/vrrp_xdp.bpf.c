// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The entry points. TC programs pass with TC_ACT_UNSPEC, so that other filters still see the frame.

#include "arp.h"
#include "nd.h"
#include "pacer.h"
#include "receive.h"
#include "reflector.h"
#include "sieve.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

enum { VLAN_ID_MASK = 0xfff };

static __always_inline enum verdict receive_bfd(const struct hook* hook) {
  struct datagram in;
  if (!datagram_parse(hook, &in)) return VERDICT_PASS;
  const bool is_probe = in.body.udp.dest == bpf_htons(SBFD_PORT);
  const enum verdict verdict = is_probe ? reflect(hook, &in) : receive_for_session(hook, &in);
  if (verdict == VERDICT_PASS) STRAY(hook, unknown_discriminator);
  return verdict;
}

SEC("xdp")
int vrrp_xdp_rx(struct xdp_md* context) {
  const void* data = (void*)(long)context->data;
  const void* data_end = (void*)(long)context->data_end;
  const struct hook hook = {
      .is_xdp = true,
      .context = context,
      .ifindex = context->ingress_ifindex,
      .length = (__u32)(data_end - data),
      .data = data,
      .data_end = data_end,
  };
  const enum verdict verdict = receive_bfd(&hook);
  if (verdict == VERDICT_PASS) return XDP_PASS;
  return verdict == VERDICT_REPLY ? XDP_TX : XDP_DROP;
}

/// A frame with a VLAN tag belongs to the VLAN's own interface, which has its own hooks.
static __always_inline bool is_tagged(const struct __sk_buff* skb) {
  return skb->vlan_present && (skb->vlan_tci & VLAN_ID_MASK);
}

static __always_inline enum verdict receive_at_tc(struct __sk_buff* skb) {
  // Some drivers leave all but the Ethernet header in pages. Only small frames can be BFD.
  const bool paged = (void*)(long)skb->data + FRAME_SIZE_IPV6 > (void*)(long)skb->data_end;
  if (paged && skb->len <= FRAME_SIZE_IPV6 + BFD_MAX_PADDING) bpf_skb_pull_data(skb, skb->len);

  const struct hook hook = {
      .is_xdp = false,
      .context = skb,
      .ifindex = skb->ifindex,
      .length = skb->len,
      .data = (void*)(long)skb->data,
      .data_end = (void*)(long)skb->data_end,
  };
  // BFD comes before the gate: a peer may know an address owner by its virtual MAC.
  const enum verdict verdict = receive_bfd(&hook);
  if (verdict != VERDICT_PASS) return verdict;
  if (!admit_virtual_mac(skb, &hook)) return VERDICT_DROP;
  if (skb->pkt_type == PACKET_OTHERHOST) return VERDICT_PASS;

  if (skb->protocol == bpf_htons(ETH_P_ARP)) return arp_answer(skb);
  if (skb->protocol == bpf_htons(ETH_P_IPV6)) {
    const __u8 type = icmpv6_type(skb);
    if (type == ND_NEIGHBOR_SOLICITATION) return nd_answer(skb);
    if (type == ND_NEIGHBOR_ADVERTISEMENT) return nd_overhear(skb);
  }
  return admit_destination(skb) ? VERDICT_PASS : VERDICT_DROP;
}

SEC("tc")
int vrrp_tc_rx(struct __sk_buff* skb) {
  const enum verdict verdict = is_tagged(skb) ? VERDICT_PASS : receive_at_tc(skb);
  if (verdict == VERDICT_PASS) return TC_ACT_UNSPEC;
  if (verdict == VERDICT_DROP) return TC_ACT_SHOT;
  skb->priority = TC_PRIO_CONTROL;  // An answer must not queue behind bulk traffic.
  return (int)bpf_redirect(skb->ifindex, 0);
}

SEC("tc")
int vrrp_tc_tx(struct __sk_buff* skb) {
  if (is_tagged(skb)) return TC_ACT_UNSPEC;
  if (skb->protocol == bpf_htons(ETH_P_ARP) && !arp_vouch(skb)) return TC_ACT_SHOT;
  if (skb->protocol == bpf_htons(ETH_P_IPV6) && !nd_vouch(skb)) return TC_ACT_SHOT;
  return TC_ACT_UNSPEC;
}

SEC("tc")
int vrrp_pacer(struct __sk_buff* skb) { return pace(skb); }

/// Any XDP program gives a veth a receive ring of its own. Without one the token would wait in the
/// CPU's backlog queue, which a flood can fill.
SEC("xdp")
int vrrp_token_rx(struct xdp_md* context) { return XDP_PASS; }

SEC("socket")
int vrrp_sieve(struct __sk_buff* skb) { return sieve(skb) ? (int)skb->len : 0; }
