// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The maps. Their sizes are fixed, so that they outlast any change of configuration, and the large
// ones take memory only for the entries in use.
#pragma once

#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "vrrp_xdp/maps.h"
#include "vrrp_xdp/record.h"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names.
#define VX_MAP(name, kind, key_type, value_type, entries, flags) \
  struct {                                                       \
    __uint(type, kind);                                          \
    __type(key, key_type);                                       \
    __type(value, value_type);                                   \
    __uint(max_entries, entries);                                \
    __uint(map_flags, flags);                                    \
  } name SEC(".maps")
// NOLINTEND(bugprone-macro-parentheses)
#define VX_TABLE(name, key_type, value_type, entries) \
  VX_MAP(name, BPF_MAP_TYPE_HASH, key_type, value_type, entries, BPF_F_NO_PREALLOC)
#define VX_VALUE(name, value_type) VX_MAP(name, BPF_MAP_TYPE_ARRAY, __u32, value_type, 1, 0)

VX_TABLE(routers, struct vx_router_key, struct vx_router, VX_ROUTER_ENTRIES);
// Apart from `routers` because a socket filter may not use a map that has a lock.
VX_TABLE(vrids, struct vx_router_key, struct vx_vrid, VX_ROUTER_ENTRIES);
VX_TABLE(claims, struct vx_router_key, struct vx_claim, VX_ROUTER_ENTRIES);
VX_TABLE(records, struct vx_router_key, struct vx_record, VX_ROUTER_ENTRIES);
VX_TABLE(addresses, struct vx_address_key, struct vx_router_key, VX_ADDRESS_ENTRIES);
VX_TABLE(reflectors, __u32, struct vx_reflector, VX_SESSION_ENTRIES);
VX_TABLE(sessions, __u32, struct vx_session, VX_SESSION_ENTRIES);
VX_TABLE(origins, struct vx_origin, __u32, VX_ADDRESS_ENTRIES);
// Apart from `sessions` because replacing a value cancels the timer in it.
VX_TABLE(watches, __u32, struct vx_watch, VX_SESSION_ENTRIES);
VX_MAP(probers, BPF_MAP_TYPE_LRU_HASH, struct vx_prober_key, struct vx_prober, VX_PROBER_ENTRIES,
       0);
VX_MAP(allowed, BPF_MAP_TYPE_LPM_TRIE, struct vx_prefix, __u32, VX_PREFIX_ENTRIES,
       BPF_F_NO_PREALLOC);
VX_MAP(counters, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct vx_counters, 1, 0);
VX_VALUE(settings, struct vx_settings);
VX_VALUE(roster, struct vx_roster);
VX_VALUE(pacer, struct vx_pacer);
VX_VALUE(laps, struct vx_laps);
VX_VALUE(ration, struct vx_ration);
VX_VALUE(layout, struct vx_layout);
VX_TABLE(egress, __u32, struct vx_egress, VX_ROUTER_ENTRIES);

// A map whose name starts with own_ lasts only as long as these programs.
VX_TABLE(own_fences, struct vx_router_key, struct vx_fence, VX_ROUTER_ENTRIES);
VX_TABLE(own_adverts, struct vx_router_key, struct vx_arrival, VX_ROUTER_ENTRIES);
VX_VALUE(own_marking, struct vx_marking);

struct {
  __uint(type, BPF_MAP_TYPE_RINGBUF);
  __uint(max_entries, 64 * 1024);
} events SEC(".maps");

/// The value of a one-entry array. It always exists, but the verifier wants a null check.
static __always_inline void* only_value(void* map) {
  const __u32 zero = 0;
  return bpf_map_lookup_elem(map, &zero);
}

/// Keeps a local struct in memory. The compiler would split it into fields of 8 bytes each, which
/// overflows the stack.
#define KEEP_WHOLE(pointer) asm volatile("" : : "r"(pointer) : "memory")

// NOLINTBEGIN(bugprone-macro-parentheses): `last` is a field's name.
/// Copies a value whose lock is followed by the one field `last`. No program may read the lock.
#define COPY_LOCKED(to, from, last)                              \
  do {                                                           \
    bpf_spin_lock(&(from)->lock);                                \
    __builtin_memcpy(to, from, offsetof(typeof(*(from)), lock)); \
    (to)->last = (from)->last;                                   \
    bpf_spin_unlock(&(from)->lock);                              \
    KEEP_WHOLE(to);                                              \
  } while (0)
// NOLINTEND(bugprone-macro-parentheses)

/// Whether the controller has been dead, or stopped, for `margin_s` longer than the pacer's lease.
static __always_inline bool controller_is_gone(__u32 margin_s) {
  const struct vx_pacer* set = only_value(&pacer);
  return set && set->lease_end_ns &&
         bpf_ktime_get_ns() > set->lease_end_ns + margin_s * 1000000000ULL;
}

#define COUNT(name)                                       \
  do {                                                    \
    struct vx_counters* this_cpu = only_value(&counters); \
    if (this_cpu) this_cpu->name++;                       \
  } while (0)

/// Counts a reason and yields false, so that a list of checks reads one to a line.
#define REJECT(reason) \
  ({                   \
    COUNT(reason);     \
    false;             \
  })
