// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Gets BFD and adverts past a full shaper, where waiting would look like this host's death.
//
// Most qdiscs honour the buffer's priority. A token bucket does not, and the only way round a qdisc
// is a redirect from generic XDP, which ignores buffers that TC has redirected. So the frame takes
// the interface's index on its tail and goes into a private veth pair. Native XDP at the far end
// sends it back, which makes it a new buffer, and generic XDP at the near end hands it to the
// driver.
#pragma once

#include <linux/pkt_cls.h>

#include "datagram.h"
#include "nd.h"
#include "vrrp_xdp/token.h"

static __always_inline __u32 control_priority(__u32 ifindex) {
  const struct vx_egress* egress = bpf_map_lookup_elem(&own_egress, &ifindex);
  return egress ? egress->priority : TC_PRIO_CONTROL;
}

/// An advert, BFD, ARP or ND. Clients find a new Active by the last two.
static __always_inline bool is_control_packet(struct __sk_buff* skb) {
  if (skb->protocol == bpf_htons(ETH_P_ARP)) return true;
  const bool ipv4 = skb->protocol == bpf_htons(ETH_P_IP);
  if (!ipv4 && skb->protocol != bpf_htons(ETH_P_IPV6)) return false;
  const __u32 field = ipv4 ? offsetof(struct iphdr, protocol) : offsetof(struct ipv6hdr, nexthdr);
  __u8 protocol = 0;
  bpf_skb_load_bytes(skb, ETH_HLEN + field, &protocol, sizeof(protocol));
  if (protocol == IPPROTO_ICMPV6) return icmpv6_type(skb) == ND_NEIGHBOR_ADVERTISEMENT;
  if (protocol != IPPROTO_UDP) return protocol == VRRP_PROTOCOL;
  // Not another BFD daemon's: a socket may leave the checksum to the NIC, and XDP forgets that.
  const struct hook hook = {.context = skb};
  return !skb->sk &&
         is_bfd_at(&hook, ETH_HLEN + (ipv4 ? sizeof(struct iphdr) : sizeof(struct ipv6hdr)));
}

static __always_inline int enter_bypass(struct __sk_buff* skb) {
  const __u32 ifindex = skb->ifindex;
  const __u32 length = skb->len;
  const struct vx_egress* egress = bpf_map_lookup_elem(&own_egress, &ifindex);
  const __u32 bypass = egress ? egress->bypass_ifindex : 0;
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
      !bpf_map_lookup_elem(&own_egress, &ifindex) ||
      bpf_xdp_adjust_tail(context, -(int)sizeof(ifindex)))
    return XDP_DROP;
  return (int)bpf_redirect(ifindex, 0);
}
