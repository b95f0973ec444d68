// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Neighbor Discovery for virtual addresses (RFC 9568 section 8.2.2, RFC 4861 section 7.2).
// Solicitations are answered here, so that the Router flag is set whether or not the host forwards.
#pragma once

#include "gate.h"

enum {
  ND_ROUTER_SOLICITATION = 133,
  ND_ROUTER_ADVERTISEMENT = 134,
  ND_NEIGHBOR_SOLICITATION = 135,
  ND_NEIGHBOR_ADVERTISEMENT = 136,

  ND_ROUTER = 0x80,
  ND_SOLICITED = 0x40,
  ND_OVERRIDE = 0x20,

  ND_SOURCE_MAC_OPTION = 1,
  ND_TARGET_MAC_OPTION = 2,
  ND_OPTION_UNIT = 8,
  ND_MAX_OPTIONS = 32,
  ND_MAX_SOLICITATION = 64,

  ND_OFFSET = ETH_HLEN + sizeof(struct ipv6hdr),
};

struct nd_neighbor {
  __u8 type;
  __u8 code;
  __u16 checksum;
  __u8 flags;
  __u8 reserved[3];
  struct vx_address target;
};

struct nd_mac_option {
  __u8 type;
  __u8 units;
  struct vx_mac mac;
} __attribute__((aligned(4)));

struct nd_frame {
  __u16 unused;  // Aligns the IP header, because the verifier demands aligned stack access.
  struct ethhdr ethernet;
  struct ipv6hdr ip;
  struct nd_neighbor message;
  struct nd_mac_option option;
};

/// Returns the ICMPv6 type of an IPv6 frame, or 0. Every IPv6 frame passes here, so the first test
/// rules out most of them without calling a BPF helper.
static __always_inline __u8 icmpv6_type(struct __sk_buff* skb) {
  const struct ipv6hdr* ip = (void*)(long)skb->data + ETH_HLEN;
  if ((const void*)(ip + 1) <= (void*)(long)skb->data_end && ip->nexthdr != IPPROTO_ICMPV6)
    return 0;
  __u8 byte = 0;
  bpf_skb_load_bytes(skb, ETH_HLEN + offsetof(struct ipv6hdr, nexthdr), &byte, 1);
  if (byte != IPPROTO_ICMPV6 || bpf_skb_load_bytes(skb, ND_OFFSET, &byte, 1)) return 0;
  return byte;
}

static __always_inline __u64 icmpv6_pseudo_header_sum(const struct ipv6hdr* ip) {
  return pseudo_header_sum((const void*)&ip->saddr, (const void*)&ip->daddr, IPPROTO_ICMPV6,
                           bpf_ntohs(ip->payload_len));
}

/// The checks of RFC 4861 section 7.1.1, except those on the options, which the answer does not
/// use.
static __always_inline bool solicitation_valid(struct __sk_buff* skb, const struct nd_frame* in) {
  if (in->ip.hop_limit != ON_LINK_TTL || in->message.code != 0) return false;
  if (is_group_mac((const void*)in->ethernet.h_source)) return false;
  if (in->ip.saddr.s6_addr[0] == 0xff) return false;
  const __u16 length = bpf_ntohs(in->ip.payload_len);
  if (length < sizeof(in->message) || length > ND_MAX_SOLICITATION) return false;
  __u32 payload[ND_MAX_SOLICITATION / 4] = {};
  if (bpf_skb_load_bytes(skb, ND_OFFSET, payload, proven_size(length, sizeof(payload))))
    return false;
  return fold(icmpv6_pseudo_header_sum(&in->ip) + sum_of(payload, sizeof(payload))) == 0xffff;
}

/// RFC 4861 section 7.2.4.
static __always_inline void make_advertisement(struct nd_frame* frame,
                                               const struct vx_router* router) {
  struct vx_address asker;
  COPY(asker, frame->ip.saddr);
  COPY(frame->ethernet.h_dest, frame->ethernet.h_source);
  COPY(frame->ethernet.h_source, router->interface_mac);
  frame->message = (struct nd_neighbor){
      .type = ND_NEIGHBOR_ADVERTISEMENT,
      .flags = ND_ROUTER | ND_SOLICITED | ND_OVERRIDE,
      .target = frame->message.target,
  };
  if (is_unspecified(&asker)) {  // Duplicate Address Detection: the answer goes to all nodes.
    const struct vx_mac all_nodes = {{0x33, 0x33, 0, 0, 0, 1}};
    COPY(frame->ethernet.h_dest, all_nodes);
    asker.bytes[0] = 0xff;
    asker.bytes[1] = 2;
    asker.bytes[15] = 1;
    frame->message.flags = ND_ROUTER | ND_OVERRIDE;
  }
  frame->option = (struct nd_mac_option){ND_TARGET_MAC_OPTION, 1, router->mac};
  const __u16 length = sizeof(frame->message) + sizeof(frame->option);
  fill_ipv6(&frame->ip, &frame->message.target, &asker, IPPROTO_ICMPV6, length,
            NETWORK_CONTROL_TOS);
  frame->message.checksum =
      (__u16)~fold(icmpv6_pseudo_header_sum(&frame->ip) + sum_of(&frame->message, length));
}

static __always_inline enum verdict nd_answer(struct __sk_buff* skb) {
  struct nd_frame frame;
  const __u32 size = ND_OFFSET + sizeof(frame.message);
  if (bpf_skb_load_bytes(skb, 0, &frame.ethernet, size)) return VERDICT_PASS;
  if (is_ipv4(&frame.message.target)) return VERDICT_PASS;
  struct vx_router router;
  if (!router_of(skb, &frame.message.target, &router)) return VERDICT_PASS;
  if (!gate_open(&router)) return leave_to_stack(skb, &router, &frame.message.target);
  if (!solicitation_valid(skb, &frame)) return VERDICT_PASS;

  note_client(skb, bpf_ktime_get_ns());
  make_advertisement(&frame, &router);
  if (skb_replace(skb, &frame.ethernet, size + sizeof(frame.option))) return VERDICT_DROP;
  COUNT(neighbor_answers);
  return VERDICT_REPLY;
}

/// The stack of a Backup that keeps the address would log each of the Active's announcements as a
/// conflict, so those are dropped. The controller still needs the answers to its own questions.
static __always_inline enum verdict nd_note_claim(struct __sk_buff* skb) {
  struct nd_frame frame;
  const struct vx_address* target = &frame.message.target;
  if (bpf_skb_load_bytes(skb, 0, &frame.ethernet, ND_OFFSET + sizeof(frame.message)) ||
      is_ipv4(target))
    return VERDICT_PASS;
  note_claim(skb, target, frame.ethernet.h_source);
  if (frame.message.flags & ND_SOLICITED) return VERDICT_PASS;
  const struct vx_router_key* key = key_of(skb, target);
  struct vx_router router;
  if (!key || !read_router(key, &router) || gate_open(&router)) return VERDICT_PASS;
  return is_kept(&router, target) && fence_holds(key) ? VERDICT_DROP : VERDICT_PASS;
}

/// Replaces the MAC in the first link-layer address option at or after `offset`.
static __always_inline bool rewrite_mac_option(struct __sk_buff* skb, __u32 offset,
                                               const struct vx_mac* mac) {
  for (int i = 0; i < ND_MAX_OPTIONS; i++) {
    struct nd_mac_option old;
    if (bpf_skb_load_bytes(skb, offset, &old, sizeof(old)) || old.units == 0) break;
    if (old.type == ND_SOURCE_MAC_OPTION || old.type == ND_TARGET_MAC_OPTION) {
      struct nd_mac_option new = {old.type, old.units, *mac};
      const __u32 checksum_offset = ND_OFFSET + offsetof(struct nd_neighbor, checksum);
      const __s64 change = bpf_csum_diff((void*)&old, sizeof(old), (void*)&new, sizeof(new), 0);
      return bpf_skb_store_bytes(skb, offset, &new, sizeof(new), 0) == 0 &&
             bpf_l4_csum_replace(skb, checksum_offset, 0, (__u64)change, 0) == 0;
    }
    offset += (__u32)old.units * ND_OPTION_UNIT;
  }
  return true;
}

/// Puts the router's MAC into outgoing ND that claims a virtual address. Returns false if the frame
/// must be dropped.
static __always_inline bool nd_rewrite_egress(struct __sk_buff* skb) {
  const __u8 type = icmpv6_type(skb);
  if (type < ND_ROUTER_SOLICITATION || type > ND_NEIGHBOR_ADVERTISEMENT) return true;
  __u32 subject = ETH_HLEN + offsetof(struct ipv6hdr, saddr);
  __u32 options = ND_OFFSET + sizeof(struct nd_neighbor);
  if (type == ND_ROUTER_SOLICITATION) options = ND_OFFSET + 8;
  if (type == ND_ROUTER_ADVERTISEMENT) options = ND_OFFSET + 16;
  if (type == ND_NEIGHBOR_ADVERTISEMENT) subject = ND_OFFSET + offsetof(struct nd_neighbor, target);

  struct vx_address address;
  if (bpf_skb_load_bytes(skb, subject, &address, sizeof(address))) return true;
  struct vx_router router;
  const enum gate_state gate = gate_of(skb, &address, &router);
  if (gate != GATE_OPEN) return gate == GATE_NONE || REJECT(gate_closed);
  if (type == ND_NEIGHBOR_SOLICITATION && !may_resolve(skb, &router)) return false;
  return rewrite_mac_option(skb, options, &router.mac);
}
