// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Hides the differences between XDP and TC, so that the BFD logic is written only once. Everything
// is inlined, so each program keeps only the branch for its own attach point.
#pragma once

#include <linux/if_ether.h>

#include "maps.h"

struct packet_context {
  bool is_xdp;
  bool is_tunnel;  // The link carries bare IP packets, with no Ethernet header.
  __u32 ip_offset;
  void* context;
  __u32 ifindex;
  __u32 length;
  const void* data;
  const void* data_end;
};

enum verdict {
  VERDICT_PASS,   // Not ours, and untouched.
  VERDICT_DROP,   // Ours, and consumed or rejected.
  VERDICT_REPLY,  // The frame is now the answer, to be sent back.
};

/// Returns `size` unchanged, in a form that proves to the verifier that it is from 1 to `most`. The
/// caller must know that it is, and `most` must be a power of two. A comparison is not enough,
/// because the compiler may test a copy of the value, and the verifier of Linux 6.1 does not
/// connect the two.
static __always_inline __u32 proven_size(__u64 size, const __u32 most) {
  barrier_var(size);
  return (__u32)((size - 1) & (most - 1)) + 1;
}

static __always_inline long packet_load(const struct packet_context* packet, __u32 offset, void* to,
                                        __u32 size) {
  return packet->is_xdp ? bpf_xdp_load_bytes(packet->context, offset, to, size)
                        : bpf_skb_load_bytes(packet->context, offset, to, size);
}

/// TC programs write only through BPF helpers. A single direct write in the program would make the
/// kernel copy every cloned frame that passes, whether or not it is ours.
static __always_inline long skb_replace(struct __sk_buff* skb, const void* frame, __u32 size) {
  if (skb->len != size && bpf_skb_change_tail(skb, size, 0)) return -1;
  return bpf_skb_store_bytes(skb, 0, frame, size, BPF_F_INVALIDATE_HASH);
}

/// `frame` starts with an Ethernet header, which is left out on a tunnel.
static __always_inline long packet_replace(const struct packet_context* packet, void* frame,
                                           __u32 size) {
  if (packet->is_tunnel) {
    if (bpf_skb_change_tail(packet->context, packet->ip_offset + size - ETH_HLEN, 0)) return -1;
    return bpf_skb_store_bytes(packet->context, packet->ip_offset, frame + ETH_HLEN,
                               size - ETH_HLEN, BPF_F_INVALIDATE_HASH);
  }
  if (!packet->is_xdp) return skb_replace(packet->context, frame, size);
  if (packet->length != size &&
      bpf_xdp_adjust_tail(packet->context, (int)(size - packet->length))) {
    return -1;
  }
  return bpf_xdp_store_bytes(packet->context, 0, frame, size);
}
