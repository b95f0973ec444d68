// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Lists every BPF map except the `events` ring, with its name, type, key, value and number of
// entries. The BPF programs define their maps from this list, and the controller defines its typed
// views from it.
//
// The sizes are fixed, so that no change of configuration needs new maps. The large maps take
// memory only for the entries in use. A map whose name starts with own_ is not pinned, and lasts
// only as long as the programs of one daemon.
#pragma once

#include "vrrp_xdp/maps.h"
#include "vrrp_xdp/quorum.h"
#include "vrrp_xdp/record.h"

// `vrids` is separate from `routers` because a socket filter may not use a map that has a lock.
// `watches` is separate from `sessions` because replacing a value cancels the timer in that value.
#define VX_MAPS(X)                                                                    \
  X(routers, HASH, struct vx_router_key, struct vx_router, VX_ROUTER_ENTRIES)         \
  X(vrids, HASH, struct vx_router_key, struct vx_vrid, VX_ROUTER_ENTRIES)             \
  X(claims, HASH, struct vx_router_key, struct vx_claim, VX_ROUTER_ENTRIES)           \
  X(records, HASH, struct vx_router_key, struct vx_record, VX_ROUTER_ENTRIES)         \
  X(addresses, HASH, struct vx_address_key, struct vx_router_key, VX_ADDRESS_ENTRIES) \
  X(reflectors, HASH, __u32, struct vx_reflector, VX_SESSION_ENTRIES)                 \
  X(sessions, HASH, __u32, struct vx_session, VX_SESSION_ENTRIES)                     \
  X(origins, HASH, struct vx_origin, __u32, VX_ADDRESS_ENTRIES)                       \
  X(watches, HASH, __u32, struct vx_watch, VX_SESSION_ENTRIES)                        \
  X(probers, LRU_HASH, struct vx_prober_key, struct vx_prober, VX_PROBER_ENTRIES)     \
  X(allowed, LPM_TRIE, struct vx_prefix, __u32, VX_PREFIX_ENTRIES)                    \
  X(counters, PERCPU_ARRAY, __u32, struct vx_counters, 1)                             \
  X(settings, ARRAY, __u32, struct vx_settings, 1)                                    \
  X(roster, ARRAY, __u32, struct vx_roster, 1)                                        \
  X(pacer, ARRAY, __u32, struct vx_pacer, 1)                                          \
  X(laps, ARRAY, __u32, struct vx_laps, 1)                                            \
  X(ration, ARRAY, __u32, struct vx_ration, 1)                                        \
  X(layout, ARRAY, __u32, struct vx_layout, 1)                                        \
  X(egress, HASH, __u32, struct vx_egress, VX_ROUTER_ENTRIES)                         \
  X(sequences, HASH, __u32, struct vx_sequence, VX_SESSION_ENTRIES)                   \
  X(probe_numbers, LRU_HASH, struct vx_probe_key, __u32, VX_PROBER_ENTRIES)           \
  X(renewals, HASH, __u32, struct vx_renewal, VX_LEASE_SESSION_ENTRIES)               \
  X(leases, HASH, __u32, struct vx_lease, VX_LEASE_SESSION_ENTRIES)                   \
  X(clients, HASH, __u32, struct vx_client, VX_LEASE_SESSION_ENTRIES)                 \
  X(promises, HASH, __u32, struct vx_promise, VX_LEASE_SESSION_ENTRIES)               \
  X(quorums, HASH, struct vx_router_key, struct vx_quorum, VX_QUORUM_ENTRIES)         \
  X(votes, HASH, __u64, struct vx_vote, VX_VOTE_ENTRIES)                              \
  X(renewing, ARRAY, __u32, struct vx_renewing, 1)                                    \
  X(own_keys, HASH, __u32, struct vx_key_set, VX_ROUTER_ENTRIES * 2)                  \
  X(own_anchors, HASH, __u32, struct vx_anchor, VX_SESSION_ENTRIES)                   \
  X(own_scratch, PERCPU_ARRAY, __u32, struct vx_scratch, 1)                           \
  X(own_hashing, ARRAY, __u32, struct vx_ration, 1)                                   \
  X(own_confirming, ARRAY, __u32, struct vx_ration, 1)                                \
  X(own_fences, HASH, struct vx_router_key, struct vx_fence, VX_ROUTER_ENTRIES)       \
  X(own_adverts, HASH, struct vx_router_key, struct vx_arrival, VX_ROUTER_ENTRIES)    \
  X(own_arms, HASH, struct vx_router_key, struct vx_arm, VX_ROUTER_ENTRIES)           \
  X(own_arm_list, ARRAY, __u32, struct vx_router_key, VX_ROUTER_ENTRIES)              \
  X(own_heard, HASH, __u32, struct vx_heard, VX_ROUTER_ENTRIES)                       \
  X(own_listening, HASH, __u32, struct vx_listening, VX_ROUTER_ENTRIES)               \
  X(own_listeners, ARRAY, __u32, struct vx_listeners, 1)                              \
  X(own_marking, ARRAY, __u32, struct vx_marking, 1)
