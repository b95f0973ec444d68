// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Calculates a session's intervals and detection time. They follow the peer's latest packet at
// once, without waiting for the controller.
#pragma once

#include "datagram.h"

enum { NS_PER_US = 1000, CACHE_LINE_BYTES = 64 };

static __always_inline __u64 longer(__u64 a, __u64 b) { return a > b ? a : b; }
static __always_inline __u64 shorter(__u64 a, __u64 b) { return a < b ? a : b; }

static __always_inline bool read_session(__u32 id, struct vx_session* session) {
  struct vx_session* shared = bpf_map_lookup_elem(&sessions, &id);
  if (!shared) return false;
  COPY_LOCKED(session, shared, max_hops);
  return true;
}

/// Looks the watch up, and reads a byte from each of its cache lines. With many sessions they are
/// rarely in the cache, and this lets the CPU fetch them together. BPF has no prefetch instruction.
static __always_inline struct vx_watch* find_watch(__u32 id) {
  struct vx_watch* watch = bpf_map_lookup_elem(&watches, &id);
  if (!watch) return NULL;
  for (__u32 at = sizeof(watch->timer); at < sizeof(*watch); at += CACHE_LINE_BYTES)
    (void)((const volatile __u8*)watch)[at];
  return watch;
}

/// Adds to the count of packets received, and returns the old count. This is a full memory barrier
/// on every architecture, so a CPU that sees the new count also sees the packet and its deadline.
static __always_inline __u64 add_received(struct vx_watch* watch, __u64 packets) {
  __u64 former = __sync_fetch_and_add(&watch->received, packets);
  // If the result is unused, the compiler picks an instruction that is no barrier.
  barrier_var(former);
  return former;
}

static __always_inline bool is_silent(const struct vx_watch* watch) {
  return watch->expired_ns > watch->last_received_ns;
}

static __always_inline bool is_heard(const struct vx_watch* watch) {
  return watch->received && !is_silent(watch);
}

static __always_inline __u64 own_interval_ns(const struct vx_session* session) {
  return (__u64)session->interval_us * NS_PER_US;
}

/// RFC 5880 section 6.8.7. 0 if the peer wants no periodic packets.
static __always_inline __u64 transmit_interval_ns(const struct vx_session* session,
                                                  const struct vx_watch* watch) {
  const bool negotiated = session->kind == VX_SINGLE_HOP && is_heard(watch);
  if (!negotiated) return own_interval_ns(session);
  const struct vx_bfd_packet* ours = &session->packet;
  const struct vx_bfd_packet* theirs = &watch->heard;
  const bool both_up = state_of(ours) == BFD_STATE_UP && state_of(theirs) == BFD_STATE_UP;
  const bool on_demand = both_up && (theirs->state_flags & BFD_DEMAND);
  if (on_demand && !(ours->state_flags & BFD_POLL)) return 0;
  if (theirs->required_min_rx_us == 0) return 0;
  return longer(session->interval_us, bpf_ntohl(theirs->required_min_rx_us)) * NS_PER_US;
}

static __always_inline __u64 receive_interval_ns(const struct vx_session* session,
                                                 const struct vx_watch* watch) {
  if (session->kind == VX_INITIATOR) return own_interval_ns(session);
  return longer(session->rx_interval_us, watch->peer_interval_us) * NS_PER_US;
}

/// RFC 5880 section 6.8.4, RFC 8562 section 5.11.
static __always_inline __u64 detection_time_ns(const struct vx_session* session,
                                               const struct vx_watch* watch) {
  const __u8 ours = session->packet.detect_mult;
  const __u8 theirs = watch->heard.detect_mult;
  return receive_interval_ns(session, watch) * (session->kind == VX_INITIATOR ? ours : theirs);
}

/// After this long a silence is more than jitter: a packet has been missed.
static __always_inline __u64 overdue_ns(const struct vx_session* session,
                                        const struct vx_watch* watch) {
  return receive_interval_ns(session, watch) * 5 / 4;
}

static __always_inline void address_to_peer(struct datagram* out,
                                            const struct vx_session* session) {
  out->source = session->local;
  out->destination = session->peer;
  out->source_mac = session->local_mac;
  out->destination_mac = session->next_hop_mac;
  out->body.udp.source = bpf_htons(session->local_port);
  out->body.udp.dest = bpf_htons(session->peer_port);
}
