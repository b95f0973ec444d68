// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The maps, as vrrp_xdp/map_list.h lists them, and helpers for reading them.
#pragma once

#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "vrrp_xdp/map_list.h"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names.
#define VX_DEFINE(name, kind, key_type, value_type, entries)              \
  struct {                                                                \
    __uint(type, BPF_MAP_TYPE_##kind);                                    \
    __type(key, key_type);                                                \
    __type(value, value_type);                                            \
    __uint(max_entries, entries);                                         \
    __uint(map_flags, VX_GROWS(BPF_MAP_TYPE_##kind) * BPF_F_NO_PREALLOC); \
  } name SEC(".maps");
// NOLINTEND(bugprone-macro-parentheses)
#define VX_GROWS(type) ((type) == BPF_MAP_TYPE_HASH || (type) == BPF_MAP_TYPE_LPM_TRIE)

VX_MAPS(VX_DEFINE)

struct {
  __uint(type, BPF_MAP_TYPE_RINGBUF);
  __uint(max_entries, 64 * 1024);
} events SEC(".maps");

/// The value of a one-entry array. It always exists, but the verifier wants a null check.
static __always_inline void* only_value(void* map) {
  const __u32 zero = 0;
  return bpf_map_lookup_elem(map, &zero);
}

/// Forces a local struct to stay in memory. The compiler would otherwise split it into fields that
/// take 8 bytes each, which overflows the BPF stack.
#define KEEP_WHOLE(pointer) asm volatile("" : : "r"(pointer) : "memory")

// NOLINTBEGIN(bugprone-macro-parentheses): `next` is a field's name.
/// Copies a map value under its lock. A program may not read the lock itself, so this copies the
/// fields before the lock, and then those from `next` on, which must be the first field after it.
#ifdef __clang_analyzer__  // It takes the fields that a partial copy fills to be uninitialised.
#define COPY_LOCKED(to, from, next) (*(to) = *(from))
#else
#define COPY_LOCKED(to, from, next)                                      \
  do {                                                                   \
    bpf_spin_lock(&(from)->lock);                                        \
    __builtin_memcpy(to, from, offsetof(typeof(*(from)), lock));         \
    __builtin_memcpy(&(to)->next, &(from)->next,                         \
                     sizeof(*(from)) - offsetof(typeof(*(from)), next)); \
    bpf_spin_unlock(&(from)->lock);                                      \
    KEEP_WHOLE(to);                                                      \
  } while (0)
#endif
// NOLINTEND(bugprone-macro-parentheses)

/// Whether the pacer's lease ended more than `margin_s` ago, which means that the controller is
/// dead or stopped.
static __always_inline bool controller_is_gone(__u32 margin_s) {
  const struct vx_pacer* set = only_value(&pacer);
  return set && set->lease_end_ns &&
         bpf_ktime_get_ns() > set->lease_end_ns + margin_s * 1000000000ULL;
}

/// A ration allows one event each `gap_ns`, after a burst that is worth `burst_ns`. CPUs may race
/// here, which only lets a few more through.
static __always_inline bool has_ration(void* map, __u64 burst_ns, __u64 now_ns) {
  const struct vx_ration* state = only_value(map);
  return state && state->spent_until_ns < now_ns + burst_ns;
}

static __always_inline void spend_ration(void* map, __u64 gap_ns, __u64 now_ns) {
  struct vx_ration* state = only_value(map);
  if (!state) return;
  const __u64 spent_ns = state->spent_until_ns;
  state->spent_until_ns = (spent_ns > now_ns ? spent_ns : now_ns) + gap_ns;
}

static __always_inline bool take_ration(void* map, __u64 gap_ns, __u64 burst_ns) {
  const __u64 now_ns = bpf_ktime_get_ns();
  if (!has_ration(map, burst_ns, now_ns)) return false;
  spend_ration(map, gap_ns, now_ns);
  return true;
}

#define COUNT(name)                                       \
  do {                                                    \
    struct vx_counters* this_cpu = only_value(&counters); \
    if (this_cpu) this_cpu->name++;                       \
  } while (0)

/// Counts the reason and evaluates to false, so that each check in a list fits on one line.
#define REJECT(reason) \
  ({                   \
    COUNT(reason);     \
    false;             \
  })
