// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Decides whether a router that has an arbiter holds the lease at this instant.
#pragma once

#include "maps.h"

static __always_inline bool is_promised(__u32 session, __u64 now_boot_ns) {
  const struct vx_lease* lease = bpf_map_lookup_elem(&leases, &session);
  return lease && now_boot_ns < lease->until_boot_ns;
}

/// Null unless the router needs a lease. All the gates of a router share one quorum.
static __always_inline const struct vx_quorum* enforced_quorum(const struct vx_router_key* gate) {
  const struct vx_router_key key = {gate->ifindex, gate->ip_version & 0xff, gate->vrid};
  const struct vx_quorum* quorum = bpf_map_lookup_elem(&quorums, &key);
  return quorum && quorum->is_enforced ? quorum : NULL;
}

/// The quorum is read without its lock, because every forwarded frame comes here. That is safe: in
/// the middle of an update each session is either 0, or has the router's vote. The function is not
/// static, so that the verifier checks its loop only once.
__noinline int has_quorum(__u32 ifindex, __u16 ip_version, __u16 vrid) {
  const struct vx_router_key gate = {ifindex, ip_version, vrid};
  const struct vx_quorum* quorum = enforced_quorum(&gate);
  if (!quorum) return true;
  const __u64 now_boot_ns = bpf_ktime_get_boot_ns();
  if (is_promised(quorum->arbiter, now_boot_ns)) return true;
  const __u32 count = quorum->peer_count;
#pragma unroll
  for (__u32 i = 0; i < VX_MOST_MEMBERS - 1; i++) {
    if (i < count && !is_promised(quorum->peers[i], now_boot_ns)) return false;
  }
  return count != 0;
}

static __always_inline bool lacks_lease(const struct vx_router_key* gate) {
  return !has_quorum(gate->ifindex, gate->ip_version, gate->vrid);
}
