// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Timestamps a session's packets, notices when the peer falls silent, and tells the controller of
// changes. The session's state machine runs in the controller.
#pragma once

#include "margin.h"

enum {
  CLOCK_MONOTONIC_ID = 1,
  PACKETS_FOR_A_TIMER_REQUEST = 64,
  /// With this many sessions the pacer watches their deadlines, which costs less than restarting a
  /// timer for each packet.
  MANY_SESSIONS = 64,
  /// The timer then runs only to the next multiple of this, 268 ms, in case the pacer has stopped.
  COARSE_TIMER_NS = 1 << 28,
};

static __always_inline bool send_event(__u32 id) {
  struct vx_event event = {.session = id};
  return bpf_ringbuf_output(&events, &event, sizeof(event), 0) == 0 || REJECT(events_lost);
}

static __always_inline void notify(__u32 id) {
  if (send_event(id)) COUNT(events);
}

/// A doubt changes no state, and a short pause of this host is enough to cause one. So it is
/// counted apart, and `events` stays still while the sessions are steady.
static __always_inline void notify_doubt(__u32 id) {
  if (send_event(id)) COUNT(doubts);
}

static __always_inline void watch_until(struct vx_watch* watch, __u64 deadline_ns, __u64 now_ns) {
  watch->deadline_ns = deadline_ns;
  bpf_timer_start(&watch->timer, deadline_ns - now_ns, 0);
}

/// This host may have been paused. When it resumes, the timer may be due while the peer's packets
/// are still in a queue, or were dropped from a full queue. So the timer is set to fire early by
/// this grace period, and the grace period is then counted from when the timer really fired. An
/// initiator needs none, because it can count its own unanswered probes.
static __always_inline __u64 grace_ns(const struct vx_session* session,
                                      const struct vx_watch* watch) {
  if (session->kind == VX_INITIATOR) return 0;
  return shorter(receive_interval_ns(session, watch), detection_time_ns(session, watch) / 2);
}

/// A probe counts as unanswered only if it was really sent and the reply has had time to arrive.
/// Returns when to look again, or 0 if enough probes are unanswered.
static __always_inline __u64 await_probes(const struct vx_session* session,
                                          const struct vx_watch* watch, __u64 now_ns) {
  const __u64 enough = watch->sent_at_receipt + session->packet.detect_mult;
  const __u64 sent = watch->sent;
  if (sent > enough) return 0;
  const __u64 unsent = enough - sent;
  const __u64 interval_ns = own_interval_ns(session);
  const __u64 answered_by_ns = watch->last_sent_ns + unsent * interval_ns + interval_ns / 4;
  if (now_ns < answered_by_ns) return answered_by_ns;
  return unsent ? now_ns + interval_ns : 0;
}

/// Whether a silence that enters the last interval of the detection time is worth an event. The
/// controller then has time to ask others before the verdict. With a multiplier below 3, that
/// interval begins before any packet has been missed.
static __always_inline bool reports_doubt(const struct vx_session* session,
                                          const struct vx_watch* watch) {
  return detection_time_ns(session, watch) >= 3 * receive_interval_ns(session, watch);
}

/// Returns the earliest time at which the peer can be declared silent, or 0 if that is now. A pause
/// of this host is not counted against the peer.
static __always_inline __u64 next_silence_check_ns(const struct vx_session* session,
                                                   struct vx_watch* watch, __u64 now_ns) {
  const __u64 detection_ns = detection_time_ns(session, watch);
  const __u64 last_part_ns = grace_ns(session, watch);
  const __u64 received_ns = watch->last_received_ns;
  const __u64 doubt_ns = received_ns + detection_ns - last_part_ns;
  if (now_ns < doubt_ns) return doubt_ns;

  const bool paused = now_ns > watch->deadline_ns + detection_ns;
  if (paused && watch->excused_ns < received_ns) {
    watch->excused_ns = now_ns;
    return now_ns + detection_ns;
  }
  if (session->kind == VX_INITIATOR) return await_probes(session, watch, now_ns);
  // Each silence gets one grace period. A silence is identified by the time of the last packet, and
  // not by the clock, because another CPU may be handling the next packet right now.
  if (watch->doubted_ns == received_ns) return 0;
  watch->doubted_ns = received_ns;
  return now_ns + last_part_ns;
}

/// Whether a timeout is so plain that the controller would take over with no wait. It is not if
/// the session was not Up, if this host has just been paused, or if other Backups may go first.
static __always_inline bool opens_gates(const struct vx_session* session,
                                        const struct vx_watch* watch) {
  if (state_of(&watch->heard) != BFD_STATE_UP || watch->excused_ns > watch->last_received_ns)
    return false;
  if (session->kind == VX_INITIATOR) return watch->is_sole_prober;
  return session->kind == VX_SINGLE_HOP && state_of(&session->packet) == BFD_STATE_UP;
}

static __always_inline void check_silence(__u32 id, const struct vx_session* session,
                                          struct vx_watch* watch) {
  const __u64 now_ns = bpf_ktime_get_ns();
  const __u64 doubted_ns = watch->doubted_ns;
  const __u64 later_ns = next_silence_check_ns(session, watch, now_ns);
  if (later_ns) {
    watch_until(watch, later_ns, now_ns);
    if (watch->doubted_ns != doubted_ns && reports_doubt(session, watch)) notify_doubt(id);
  } else {
    if (opens_gates(session, watch)) watch->verdict_ns = now_ns;
    watch->sent_at_expiry = watch->sent;
    watch->expired_ns = now_ns;
    notify(id);
  }
}

/// The pacer may have fired the timer for a deadline that has been dealt with meanwhile.
static int watch_expired(void* map, const __u32* id, struct vx_watch* watch) {
  const __u64 now_ns = bpf_ktime_get_ns();
  const __u64 deadline_ns = watch->deadline_ns;
  struct vx_session session;
  if (now_ns < deadline_ns) {
    bpf_timer_start(&watch->timer, deadline_ns - now_ns, 0);
  } else if (!is_silent(watch) && read_session(*id, &session)) {
    check_silence(*id, &session, watch);
  }
  return 0;
}

static __always_inline bool has_timer(struct vx_watch* watch) {
  return bpf_timer_set_callback(&watch->timer, watch_expired) == 0;
}

/// Creating a timer allocates memory without taking a lock. In that mode Linux 6.18 takes no new
/// page while any of the host's memory is uninitialised, which in some VMs is for ever. A refused
/// attempt is costly, so a session that the pacer can time instead tries again only now and then.
static __always_inline bool ensure_timer(const struct vx_session* session, struct vx_watch* watch) {
  if (has_timer(watch)) return true;
  const bool has_often_asked = watch->received > PACKETS_FOR_A_TIMER_REQUEST;
  if (session->kind != VX_TAIL && has_often_asked && watch->received % PACKETS_FOR_A_TIMER_REQUEST)
    return false;
  bpf_timer_init(&watch->timer, &watches, CLOCK_MONOTONIC_ID);
  return has_timer(watch) || REJECT(timers_refused);
}

/// The pacer does not visit tails, and has no deadline in its plan for a session that was silent.
static __always_inline bool is_timed_by_pacer(const struct vx_session* session,
                                              const struct vx_watch* watch) {
  const struct vx_roster* senders = only_value(&roster);
  return senders && senders->length >= MANY_SESSIONS && session->kind != VX_TAIL && is_heard(watch);
}

static __always_inline void postpone_coarsely(const struct vx_session* session,
                                              struct vx_watch* watch, __u64 deadline_ns,
                                              __u64 now_ns) {
  const __u64 coarse_ns = deadline_ns | (COARSE_TIMER_NS - 1);
  const bool is_set = coarse_ns == (watch->deadline_ns | (COARSE_TIMER_NS - 1));
  watch->deadline_ns = deadline_ns;
  if (!is_set && ensure_timer(session, watch))
    bpf_timer_start(&watch->timer, coarse_ns - now_ns, 0);
}

/// Returns the packet's state and flags, without a Poll or a Final that may be there only to
/// confirm a silence (confirm.h). Those change nothing, and each late packet would cause them.
static __always_inline __u8 lasting_flags(const struct vx_session* session,
                                          const struct vx_watch* watch,
                                          const struct vx_bfd_packet* bfd) {
  const __u8 last = watch->heard.state_flags;
  const __u8 flags = bfd->state_flags;
  if (session->kind != VX_SINGLE_HOP || !session->confirms) return flags;
  const bool awaits_final = session->packet.state_flags & BFD_POLL;
  return flags == (last | BFD_POLL) || (flags == (last | BFD_FINAL) && !awaits_final) ? last
                                                                                      : flags;
}

/// Whether the controller would act on the packet, if it had these `flags`.
static __always_inline bool needs_event(const struct vx_session* session,
                                        const struct vx_watch* watch,
                                        const struct vx_bfd_packet* bfd, __u8 flags) {
  const struct vx_bfd_packet* last = &watch->heard;
  if (is_silent(watch) || last->version_diagnostic != bfd->version_diagnostic) return true;
  if (last->required_min_rx_us != bfd->required_min_rx_us) return true;
  if (session->kind == VX_INITIATOR) return state_of(last) != state_of(bfd);
  // During the handshake even a repeated packet moves the state machine on.
  if (session->kind == VX_SINGLE_HOP && state_of(&session->packet) != BFD_STATE_UP) return true;
  return last->state_flags != flags || last->detect_mult != bfd->detect_mult ||
         last->my_discriminator != bfd->my_discriminator ||
         last->desired_min_tx_us != bfd->desired_min_tx_us;
}

/// Some peers ask for a shorter interval with a Poll, but keep to the old interval until they
/// receive the Final, which may be lost. So the shorter interval applies only once the peer's Poll
/// has ended.
static __always_inline void note_interval(const struct vx_session* session, struct vx_watch* watch,
                                          const struct vx_bfd_packet* bfd) {
  const bool asking = session->kind == VX_SINGLE_HOP && (bfd->state_flags & BFD_POLL);
  const __u64 desired_us = bpf_ntohl(bfd->desired_min_tx_us);
  watch->peer_interval_us = asking ? longer(desired_us, watch->peer_interval_us) : desired_us;
}

/// `in` has passed every check.
static __always_inline void watch_received(__u32 id, const struct vx_session* session,
                                           struct vx_watch* watch, const struct datagram* in) {
  const struct vx_bfd_packet* bfd = &in->body.bfd;
  const bool is_paced = is_timed_by_pacer(session, watch);
  // A packet must not count as received unless something will notice a later silence. The pacer
  // does that for a session with no timer, but it does not visit tails.
  if (!is_paced && !ensure_timer(session, watch) && session->kind == VX_TAIL) return;

  const __u64 now_ns = bpf_ktime_get_ns();
  const __u8 flags = lasting_flags(session, watch, bfd);
  const bool news = needs_event(session, watch, bfd, flags);
  note_gap(session, watch, now_ns);
  if (session->kind == VX_INITIATOR || (bfd->state_flags & BFD_FINAL))
    note_round_trip(watch, now_ns);
  note_interval(session, watch, bfd);
  watch->gap_interval_ns = receive_interval_ns(session, watch);
  watch->peer_is_vrrp_xdp = in->mark != MARK_NONE;
  watch->is_sole_prober = in->mark == MARK_SOLE_PROBER;
  watch->heard = *bfd;
  if (!news) watch->heard.state_flags = flags;
  watch->sent_at_receipt = watch->sent;
  watch->last_received_ns = now_ns;
  if (bfd->state_flags & BFD_POLL) watch->polls++;
  if (bfd->state_flags & BFD_FINAL) watch->finals++;
  const __u64 deadline_ns = now_ns + detection_time_ns(session, watch) - grace_ns(session, watch);
  if (is_paced && deadline_ns >= watch->deadline_ns) {
    postpone_coarsely(session, watch, deadline_ns, now_ns);
  } else {
    watch_until(watch, deadline_ns, now_ns);
  }
  add_received(watch, 1);
  if (news) notify(id);
}
