// SPDX-License-Identifier: MIT OR GPL-2.0-only
// What differs between XDP and TC, so that the BFD logic is written once. Everything is inlined,
// and each program keeps only its own branch.
#pragma once

#include <linux/if_ether.h>

#include "maps.h"

struct hook {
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

/// A size already known to be from 1 to `most`, a power of two, in a form that shows this to the
/// verifier. Comparisons do not: the compiler may test a copy, which Linux 6.1 does not follow.
static __always_inline __u32 proven_size(__u64 size, const __u32 most) {
  barrier_var(size);
  return (__u32)((size - 1) & (most - 1)) + 1;
}

static __always_inline long hook_load(const struct hook* hook, __u32 offset, void* to, __u32 size) {
  return hook->is_xdp ? bpf_xdp_load_bytes(hook->context, offset, to, size)
                      : bpf_skb_load_bytes(hook->context, offset, to, size);
}

/// TC programs write only through helpers: one direct write would make the kernel copy every
/// cloned frame that passes, ours or not.
static __always_inline long skb_replace(struct __sk_buff* skb, const void* frame, __u32 size) {
  if (skb->len != size && bpf_skb_change_tail(skb, size, 0)) return -1;
  return bpf_skb_store_bytes(skb, 0, frame, size, BPF_F_INVALIDATE_HASH);
}

/// `frame` starts with an Ethernet header, which a tunnel does without.
static __always_inline long hook_replace(const struct hook* hook, void* frame, __u32 size) {
  if (hook->is_tunnel) {
    if (bpf_skb_change_tail(hook->context, hook->ip_offset + size - ETH_HLEN, 0)) return -1;
    return bpf_skb_store_bytes(hook->context, hook->ip_offset, frame + ETH_HLEN, size - ETH_HLEN,
                               BPF_F_INVALIDATE_HASH);
  }
  if (!hook->is_xdp) return skb_replace(hook->context, frame, size);
  if (hook->length != size && bpf_xdp_adjust_tail(hook->context, (int)(size - hook->length))) {
    return -1;
  }
  return bpf_xdp_store_bytes(hook->context, 0, frame, size);
}
