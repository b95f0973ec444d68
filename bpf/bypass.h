// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Gets BFD and adverts past a full shaper. If they waited in its queue, the peer would conclude
// that this host had died.
//
// Most qdiscs honour the buffer's priority, but a token bucket does not. The only way around a
// qdisc is a redirect from generic XDP, and generic XDP ignores buffers that TC has redirected. So
// TC egress appends the interface's index to the frame and sends it into a private veth pair.
// Native XDP at the far end sends the frame back, which makes it a new buffer. Generic XDP at the
// near end then hands it to the driver.
#pragma once

#include <linux/pkt_cls.h>

#include "datagram.h"
#include "nd.h"
#include "vrrp_xdp/token.h"

static __always_inline __u32 control_priority(__u32 ifindex) {
  const struct vx_egress* way = bpf_map_lookup_elem(&egress, &ifindex);
  return way ? way->priority : TC_PRIO_CONTROL;
}

/// If a peer offloads its checksums, our answer to it carries only the pseudo-header's sum, and XDP
/// loses the request to complete the checksum. So it is completed here. Returns false unless the
/// packet is BFD that one of our programs made.
static __always_inline bool finish_bfd(struct __sk_buff* skb, bool ipv4) {
  const __u32 offset = ETH_HLEN + (ipv4 ? sizeof(struct iphdr) : sizeof(struct ipv6hdr));
  struct udp_bfd body;
  if (skb->sk || bpf_skb_load_bytes(skb, offset, &body, sizeof(body))) return false;
  struct vx_bfd_auth section = {};
  const bool is_signed = body.bfd.state_flags & BFD_AUTHENTICATED;
  const __u16 length = sizeof(body) + (is_signed ? sizeof(section) : 0);
  if (!is_bfd(&body.udp) || body.udp.len != bpf_htons(length)) return false;
  if (is_signed && bpf_skb_load_bytes(skb, offset + sizeof(body), &section, sizeof(section)))
    return false;
  struct vx_address ends[2] = {};
  if (ipv4) bpf_skb_load_bytes(skb, offset - 2 * sizeof(__be32), ends, 2 * sizeof(__be32));
  if (!ipv4) bpf_skb_load_bytes(skb, offset - sizeof(ends), ends, sizeof(ends));
  body.udp.check = 0;
  const __u64 pseudo = pseudo_header_sum(&ends[0], &ends[1], IPPROTO_UDP, length);
  const __u16 checksum =
      (__u16)~fold(pseudo + sum_of(&body, sizeof(body)) + sum_of(&section, sizeof(section)));
  body.udp.check = checksum ? checksum : 0xffff;
  return bpf_skb_store_bytes(skb, offset, &body.udp, sizeof(body.udp), 0) == 0;
}

/// Whether the packet is an advert, BFD, ARP or a Neighbor Advertisement. The last two count
/// because they tell clients where a new Active is.
static __always_inline bool is_control_packet(struct __sk_buff* skb) {
  if (skb->protocol == bpf_htons(ETH_P_ARP)) return true;
  const bool ipv4 = skb->protocol == bpf_htons(ETH_P_IP);
  if (!ipv4 && skb->protocol != bpf_htons(ETH_P_IPV6)) return false;
  const __u32 field = ipv4 ? offsetof(struct iphdr, protocol) : offsetof(struct ipv6hdr, nexthdr);
  __u8 protocol = 0;
  bpf_skb_load_bytes(skb, ETH_HLEN + field, &protocol, sizeof(protocol));
  if (protocol == IPPROTO_ICMPV6) return icmpv6_type(skb) == ND_NEIGHBOR_ADVERTISEMENT;
  return protocol == VRRP_PROTOCOL || (protocol == IPPROTO_UDP && finish_bfd(skb, ipv4));
}

static __always_inline int enter_bypass(struct __sk_buff* skb) {
  const __u32 ifindex = skb->ifindex;
  const __u32 length = skb->len;
  const struct vx_egress* way = bpf_map_lookup_elem(&egress, &ifindex);
  const __u32 bypass = way ? way->bypass_ifindex : 0;
  if (!bypass || length > VX_TOKEN_MAX_BYTES || !is_control_packet(skb)) return TC_ACT_UNSPEC;
  if (bpf_skb_change_tail(skb, length + sizeof(ifindex), 0) ||
      bpf_skb_store_bytes(skb, length, &ifindex, sizeof(ifindex), 0))
    return TC_ACT_UNSPEC;  // A receiver ignores bytes behind the IP packet.
  return (int)bpf_redirect(bypass, 0);
}

static __always_inline int leave_bypass(struct xdp_md* context) {
  __u32 ifindex = 0;
  const __u32 offset = (__u32)(bpf_xdp_get_buff_len(context) - sizeof(ifindex));
  if (bpf_xdp_load_bytes(context, offset, &ifindex, sizeof(ifindex)) ||
      !bpf_map_lookup_elem(&egress, &ifindex) ||
      bpf_xdp_adjust_tail(context, -(int)sizeof(ifindex)))
    return XDP_DROP;
  return (int)bpf_redirect(ifindex, 0);
}
