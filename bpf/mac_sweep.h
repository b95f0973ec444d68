// SPDX-License-Identifier: MIT OR GPL-2.0-only
// After a verdict, the pacer walks the armed gates, and sends a frame from the virtual MAC of each
// one that the verdict has opened. The switches then send the clients to this host.
#pragma once

#include "arming.h"
#include "bypass.h"
#include "lap.h"

/// Sends a frame from the virtual MAC, if a verdict has opened the gate at this index of the list.
/// Returns false at the end of the list.
__noinline int move_virtual_mac(struct __sk_buff* skb, __u32 index) {
  const struct vx_router_key* listed = bpf_map_lookup_elem(&own_arm_list, &index);
  if (!listed || !listed->ifindex) return false;
  const struct vx_router_key key = *listed;
  const struct vx_watch* watch = opening_watch(&key);
  if (!watch || !is_silent(watch)) return true;
  struct vx_arrival* arrival = bpf_map_lookup_elem(&own_adverts, &key);
  if (!arrival || arrival->verdict_ns == watch->verdict_ns) return true;
  arrival->moved_ns = bpf_ktime_get_ns();
  arrival->verdict_ns = watch->verdict_ns;
  lap.packets++;
  skb->priority = control_priority(key.ifindex);
  if (set_protocol(skb, bpf_htons(ETH_P_IP)) && write_rarp(skb, &key))
    bpf_clone_redirect(skb, key.ifindex, 0);
  return true;
}

static long sweep_gate(__u64 step, struct round* round) {
  if (lap.packets >= MOST_PACKETS_IN_A_LAP) return 1;
  if (!lap.sweep_at) lap.wants_sweep = false;
  const bool goes_on = move_virtual_mac(round->skb, (__u32)lap.sweep_at);
  lap.sweep_at = goes_on ? lap.sweep_at + 1 : 0;
  return !goes_on;
}
