// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Measures how close a session comes to timing out, so that an operator can choose timers from
// evidence.
#pragma once

#include "session.h"

enum {
  PERMILLE = 1000,
  NEAR_MISS_PERMILLE = 1500,
  /// A silence that outlasts the detection time by more than this is an outage, not a gap.
  LONGEST_OVERRUN_NS = 1000000000,
  RTT_WEIGHT = 8,  // As in RFC 6298.
};

static __always_inline __u32 gap_bucket(__u64 permille) {
  __u32 bucket = 0;
#define VX_PASS_BOUND(bound) bucket += permille > (bound);
  VX_GAP_BOUNDS_PERMILLE(VX_PASS_BOUND)
#undef VX_PASS_BOUND
  return bucket;
}

/// Call this for each packet, before the packet is recorded. A gap counts only if the same interval
/// was in force at both of its ends, because a session that is starting has long gaps by design.
static __always_inline void note_gap(const struct vx_session* session, struct vx_watch* watch,
                                     __u64 now_ns) {
  const __u64 interval_ns = receive_interval_ns(session, watch);
  if (!interval_ns || interval_ns != watch->gap_interval_ns) return;
  const __u64 gap_ns = now_ns - watch->last_received_ns;
  if (state_of(&watch->heard) != BFD_STATE_UP) return;
  if (gap_ns > detection_time_ns(session, watch) + LONGEST_OVERRUN_NS) return;

  const __u64 permille = gap_ns * PERMILLE / interval_ns;
  __u64 bucket = gap_bucket(permille);
  barrier_var(bucket);
  if (bucket < VX_GAP_BUCKETS) watch->gaps[bucket]++;
  watch->gap_sum_permille += permille;
  watch->longest_silence_ns = longer(watch->longest_silence_ns, gap_ns);
  if (permille >= NEAR_MISS_PERMILLE && !is_silent(watch)) watch->near_misses++;
}

/// Call this for a packet that answers one of ours: an S-BFD reply, or a Final.
static __always_inline void note_round_trip(struct vx_watch* watch, __u64 now_ns) {
  const __u64 asked_ns = watch->asked_ns;
  if (asked_ns <= watch->timed_ns || now_ns < asked_ns) return;
  watch->timed_ns = asked_ns;
  const __u64 sample_ns = now_ns - asked_ns;
  const __u64 former_ns = watch->rtt_ns ? watch->rtt_ns : sample_ns;
  watch->rtt_ns = (former_ns * (RTT_WEIGHT - 1) + sample_ns) / RTT_WEIGHT;
}
