// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Records what an interface hears. From that the controller can tell an Active that has gone deaf
// from one that has merely lost its Backup, and a false takeover from a true one.
#pragma once

#include "packet_context.h"

/// Notes a frame that was meant for this host. Frames for everyone, such as LLDP and STP, are never
/// passed here, because they say nothing about the way in from the clients. The controller listens
/// only while it has a doubt, so most of the time this ends at the first test.
static __always_inline void note_heard(struct __sk_buff* skb) {
  const struct vx_listeners* listeners = only_value(&own_listeners);
  if (!listeners || !listeners->count) return;
  const __u32 ifindex = skb->ifindex;
  if (!bpf_map_lookup_elem(&own_listening, &ifindex)) return;
  struct vx_heard* heard = bpf_map_lookup_elem(&own_heard, &ifindex);
  if (!heard) return;
  bpf_skb_load_bytes(skb, ETH_ALEN, &heard->sender, sizeof(heard->sender));
  heard->last_ns = bpf_ktime_get_ns();
}

/// Notes that a client was served. Only the first frame of each time slot writes, so that CPUs that
/// forward do not fight over the entry. A race between them can lose a slot, which is harmless.
static __always_inline void note_client(struct __sk_buff* skb, __u64 now_ns) {
  note_heard(skb);
  const __u32 ifindex = skb->ifindex;
  struct vx_heard* heard = bpf_map_lookup_elem(&own_heard, &ifindex);
  if (!heard) return;
  const __u64 slot = now_ns >> VX_CLIENT_SLOT_SHIFT;
  const __u64 number = slot / VX_CLIENT_SLOTS_IN_A_WORD;
  __u64* word = &heard->client_slots[number % VX_CLIENT_WORDS];
  const __u64 former = *word;
  const __u64 current = former >> 32 == (__u32)number ? former : number << 32;
  const __u64 marked = current | 1ULL << (slot % VX_CLIENT_SLOTS_IN_A_WORD);
  if (marked != former) *word = marked;
}

/// Whether the controller has found the interface deaf, and it has heard nothing since.
static __always_inline bool is_deaf(const struct __sk_buff* skb) {
  const __u32 ifindex = skb->ifindex;
  const struct vx_listening* listening = bpf_map_lookup_elem(&own_listening, &ifindex);
  const struct vx_heard* heard = bpf_map_lookup_elem(&own_heard, &ifindex);
  return listening && heard && listening->deaf_since_ns > heard->last_ns;
}
