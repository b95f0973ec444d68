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

static __always_inline long packet_store(const struct packet_context* packet, __u32 offset,
                                         void* from, __u32 size) {
  return packet->is_xdp
             ? bpf_xdp_store_bytes(packet->context, offset, from, size)
             : bpf_skb_store_bytes(packet->context, offset, from, size, BPF_F_INVALIDATE_HASH);
}

static __always_inline long packet_resize(const struct packet_context* packet, __u32 size) {
  if (packet->is_xdp)
    return packet->length == size
               ? 0
               : bpf_xdp_adjust_tail(packet->context, (int)(size - packet->length));
  struct __sk_buff* skb = packet->context;
  return skb->len == size ? 0 : bpf_skb_change_tail(skb, size, 0);
}

/// `frame` starts with an Ethernet header, which is left out on a tunnel. `section` follows it,
/// unless that is null.
static __always_inline long packet_replace(const struct packet_context* packet, void* frame,
                                           __u32 size, struct vx_bfd_auth* section) {
  const __u32 start = packet->is_tunnel ? packet->ip_offset : 0;
  const __u32 left_out = packet->is_tunnel ? ETH_HLEN : 0;
  const __u32 end = start + size - left_out;
  if (packet_resize(packet, end + (section ? sizeof(*section) : 0))) return -1;
  if (section && packet_store(packet, end, section, sizeof(*section))) return -1;
  return packet_store(packet, start, frame + left_out, size - left_out);
}
