// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The entry points of all our BPF programs. The TC programs pass a frame with TC_ACT_UNSPEC, so
// that other filters still see it.

#include "advert_filter.h"
#include "arp.h"
#include "bypass.h"
#include "nd.h"
#include "pacer.h"
#include "receive.h"
#include "reflector.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

enum { VLAN_ID_MASK = 0xfff, MOST_TUNNEL_HEADER = 64 };

static __always_inline enum verdict receive_bfd(const struct packet_context* packet) {
  struct datagram in;
  if (!datagram_parse(packet, &in)) return VERDICT_PASS;
  KEEP_WHOLE(&in);
  const bool is_probe = in.body.udp.dest == bpf_htons(SBFD_PORT);
  const bool is_lease = in.body.udp.dest == bpf_htons(VX_LEASE_PORT);
  enum verdict verdict = VERDICT_PASS;
  if (is_lease) {
    verdict = receive_lease_packet(packet, &in);
  } else {
    verdict = is_probe ? reflect(packet, &in) : receive_for_session(packet, &in);
    if (verdict == VERDICT_PASS) COUNT_PASSED(packet, unknown_discriminator);
  }
  if (verdict != VERDICT_REPLY) return verdict;
  // `in` now holds the answer. The frame is built here, and not in the functions above, so that it
  // can reuse the stack space of their copy of the session.
  if (datagram_write(packet, &in)) return VERDICT_DROP;
  if (is_probe) COUNT(reflected);
  if (!is_probe && !is_lease) COUNT(polls_answered);
  return VERDICT_REPLY;
}

/// A driver refuses a jumbo MTU unless the XDP program declares that it handles frames in several
/// fragments. Declaring that is safe, because BFD is always in the first fragment.
SEC("xdp.frags")
int vrrp_xdp_rx(struct xdp_md* context) {
  const void* data = (void*)(long)context->data;
  const void* data_end = (void*)(long)context->data_end;
  const struct packet_context packet = {
      .is_xdp = true,
      .ip_offset = ETH_HLEN,
      .context = context,
      .ifindex = context->ingress_ifindex,
      .length = (__u32)(data_end - data),
      .data = data,
      .data_end = data_end,
  };
  const enum verdict verdict = receive_bfd(&packet);
  if (verdict == VERDICT_PASS) return XDP_PASS;
  return verdict == VERDICT_REPLY ? XDP_TX : XDP_DROP;
}

/// A frame with a VLAN tag belongs to the VLAN's own interface, where our programs are attached
/// separately.
static __always_inline bool is_tagged(const struct __sk_buff* skb) {
  return skb->vlan_present && (skb->vlan_tci & VLAN_ID_MASK);
}

static __always_inline struct packet_context tc_packet(struct __sk_buff* skb) {
  // Some drivers leave everything after the Ethernet header in pages, where it cannot be read
  // directly. Only small frames can be BFD, so only those are pulled in.
  const bool paged = (void*)(long)skb->data + FRAME_SIZE_IPV6 > (void*)(long)skb->data_end;
  if (paged && skb->len <= FRAME_SIZE_IPV6 + BFD_MAX_PADDING) bpf_skb_pull_data(skb, skb->len);
  return (struct packet_context){
      .ip_offset = ETH_HLEN,
      .context = skb,
      .ifindex = skb->ifindex,
      .length = skb->len,
      .data = (void*)(long)skb->data,
      .data_end = (void*)(long)skb->data_end,
  };
}

static __always_inline enum verdict receive_at_tc(struct __sk_buff* skb) {
  if (is_tagged(skb)) return VERDICT_PASS;
  if (skb->pkt_type == PACKET_HOST) note_heard(skb);
  const struct packet_context packet = tc_packet(skb);
  // BFD is handled before the gate, because a peer may send BFD to an address owner's virtual MAC.
  const enum verdict verdict = receive_bfd(&packet);
  if (verdict != VERDICT_PASS) return verdict;
  const enum admission admission = admit_virtual_mac(skb, &packet);
  if (admission == ADMISSION_REFUSED) return VERDICT_DROP;
  if (skb->pkt_type == PACKET_OTHERHOST) return VERDICT_PASS;

  if (skb->protocol == bpf_htons(ETH_P_ARP)) return arp_answer(skb);
  if (skb->protocol == bpf_htons(ETH_P_IPV6)) {
    const __u8 type = icmpv6_type(skb);
    if (type == ND_ROUTER_SOLICITATION) note_heard(skb);
    if (type == ND_NEIGHBOR_SOLICITATION) return nd_answer(skb);
    if (type == ND_NEIGHBOR_ADVERTISEMENT) return nd_note_claim(skb);
  }
  return admit_destination(skb, admission == ADMISSION_BY_VERDICT) ? VERDICT_PASS : VERDICT_DROP;
}

/// A tunnel has no MACs, ARP or gate. Some kinds of tunnel leave their own header in front of the
/// IP packet, so the packet's start is worked out from its length.
static __always_inline enum verdict receive_on_tunnel(struct __sk_buff* skb) {
  if (skb->len > MOST_TUNNEL_HEADER + FRAME_SIZE_IPV6 + BFD_MAX_PADDING) return VERDICT_PASS;
  bpf_skb_pull_data(skb, skb->len);
  const bool ipv4 = skb->protocol == bpf_htons(ETH_P_IP);
  const __u32 field =
      ipv4 ? offsetof(struct iphdr, tot_len) : offsetof(struct ipv6hdr, payload_len);
  __be16 length = 0;
  if (bpf_skb_load_bytes_relative(skb, field, &length, sizeof(length), BPF_HDR_START_NET))
    return VERDICT_PASS;
  const __u64 offset = skb->len - bpf_ntohs(length) - (ipv4 ? 0 : sizeof(struct ipv6hdr));
  if (offset >= MOST_TUNNEL_HEADER) return VERDICT_PASS;

  struct packet_context packet = tc_packet(skb);
  packet.is_tunnel = true;
  packet.ip_offset = proven_size(offset + 1, MOST_TUNNEL_HEADER) - 1;
  return receive_bfd(&packet);
}

static __always_inline int tc_action(struct __sk_buff* skb, enum verdict verdict) {
  if (verdict == VERDICT_PASS) return TC_ACT_UNSPEC;
  if (verdict == VERDICT_DROP) return TC_ACT_SHOT;
  skb->priority = control_priority(skb->ifindex);
  return (int)bpf_redirect(skb->ifindex, 0);
}

SEC("tc")
int vrrp_tc_rx(struct __sk_buff* skb) { return tc_action(skb, receive_at_tc(skb)); }

/// A second copy of vrrp_tc_rx. tcx cannot move a program, or attach the same program twice. So
/// when another program gets in front of ours, the controller attaches the other copy first in line
/// and only then removes the overtaken copy. No frame is missed in between.
SEC("tc")
int vrrp_tc_rx2(struct __sk_buff* skb) { return tc_action(skb, receive_at_tc(skb)); }

SEC("tc")
int vrrp_tunnel_rx(struct __sk_buff* skb) { return tc_action(skb, receive_on_tunnel(skb)); }

SEC("tc")
int vrrp_tc_tx(struct __sk_buff* skb) {
  if (is_tagged(skb)) return TC_ACT_UNSPEC;
  if (skb->protocol == bpf_htons(ETH_P_ARP) && !arp_rewrite_egress(skb)) return TC_ACT_SHOT;
  if (skb->protocol == bpf_htons(ETH_P_IPV6) && !nd_rewrite_egress(skb)) return TC_ACT_SHOT;
  if (skb->len == sizeof(struct rarp_frame) && draws_to_closed_gate(skb)) return TC_ACT_SHOT;
  return skb->priority == TC_PRIO_CONTROL ? enter_bypass(skb) : TC_ACT_UNSPEC;
}

SEC("xdp")
int vrrp_bypass_mid(struct xdp_md* context) { return XDP_TX; }

SEC("xdp")
int vrrp_bypass_end(struct xdp_md* context) { return leave_bypass(context); }

SEC("tc")
int vrrp_pacer(struct __sk_buff* skb) { return pace(skb); }

/// Attaching any XDP program gives a veth its own receive ring. Without that ring the token would
/// wait in the CPU's backlog queue, which a flood can fill.
SEC("xdp")
int vrrp_token_rx(struct xdp_md* context) { return XDP_PASS; }

SEC("socket")
int vrrp_sieve(struct __sk_buff* skb) { return filter_advert(skb) ? (int)skb->len : 0; }
