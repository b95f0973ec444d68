// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Decides when a session confirms a silence. Once a packet is overdue, the pacer sends a few extra
// probes, or Polls, in the part of the detection time that is left. One answer ends the silence, so
// ordinary loss causes no timeout, and a real failure is seen no later than before.
//
// This is faster than the peer's Required Min RX Interval allows. So it is done only if the peer is
// another vrrp-xdp, which answers in the kernel.
#pragma once

#include "session.h"

enum {
  CONFIRMING_PACKETS = 8,
  /// On an overloaded host all packets are late, and confirming each would triple the load. So all
  /// sessions together may send one extra packet in this time, after a burst of 256.
  CONFIRMATION_GAP_NS = 500000,
  CONFIRMATION_BURST_NS = 256 * CONFIRMATION_GAP_NS,
};

static __always_inline bool is_confirming(const struct vx_session* session,
                                          const struct vx_watch* watch, __u64 now_ns) {
  if (!session->confirms || !watch->peer_is_vrrp_xdp || !is_heard(watch)) return false;
  if (state_of(&watch->heard) != BFD_STATE_UP || state_of(&session->packet) != BFD_STATE_UP)
    return false;
  if (watch->confirmed_ns == watch->last_received_ns && watch->confirming >= CONFIRMING_PACKETS)
    return false;
  return now_ns < session->lease_end_ns &&
         now_ns >= watch->last_received_ns + overdue_ns(session, watch) &&
         has_ration(&own_confirming, CONFIRMATION_BURST_NS, now_ns);
}

/// The extra packets are spread over all but the first two intervals of the detection time.
static __always_inline __u64 next_confirmation_ns(const struct vx_session* session,
                                                  const struct vx_watch* watch) {
  const __u64 interval_ns = receive_interval_ns(session, watch);
  const __u64 spread_ns =
      longer(detection_time_ns(session, watch), 3 * interval_ns) - 2 * interval_ns;
  const __u64 last_ns = session->kind == VX_INITIATOR
                            ? longer(watch->last_confirming_ns, watch->last_sent_ns)
                            : watch->last_confirming_ns;
  return last_ns + spread_ns / CONFIRMING_PACKETS;
}

/// Records an extra packet. Its answer can be timed only if it cannot be the answer to another.
static __always_inline void note_confirmation(const struct vx_session* session,
                                              struct vx_watch* watch, __u64 now_ns) {
  const __u64 received_ns = watch->last_received_ns;
  const bool is_first = watch->confirmed_ns != received_ns;
  watch->confirming = is_first ? 1 : watch->confirming + 1;
  watch->confirmed_ns = received_ns;
  watch->last_confirming_ns = now_ns;
  spend_ration(&own_confirming, CONFIRMATION_GAP_NS, now_ns);
  watch->asked_ns = is_first && session->kind == VX_SINGLE_HOP ? now_ns : 0;
}
