// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The pacer sends every periodic BFD packet and renewal. A BPF timer cannot transmit, so a token
// frame circles a private veth pair instead. Each time the token arrives here (one lap), it is
// rewritten into each packet that is due, and a copy is sent. The token then goes back with a
// length that makes the shaper hold it until the next packet is due. The pacer also watches the
// deadlines of sessions that have no exact timer (watch.h), and moves the virtual MACs of armed
// gates (mac_sweep.h).
#pragma once

#include <linux/pkt_cls.h>

#include "auth.h"
#include "bypass.h"
#include "confirm.h"
#include "gate.h"
#include "lap.h"
#include "mac_sweep.h"
#include "renewal.h"
#include "vrrp_xdp/token.h"
#include "watch.h"

enum {
  SHORTEST_GAP_PERMILLE = 750,
  EARLY_PERMILLE = 100,  // A packet may go this early, so that sessions share wake-ups.
  SESSIONS_THAT_SHARE_LAPS = 16,
  /// After a full lap the token goes round this many times with no work, so that the ring drains.
  /// One longer wait would not do, because the shaper deducts the time that the lap itself took.
  /// Between two laps a CPU takes only 64 packets from each of its other queues.
  IDLE_LAPS_AFTER_A_FULL_ONE = 3,
  /// Returning from a callback of bpf_loop costs more than skipping a session does.
  PLACES_IN_A_STEP = 8,
  LONGEST_SLEEP_NS = (VX_TOKEN_MAX_BYTES - VX_TOKEN_FREE_BYTES) * VX_TOKEN_NS_PER_BYTE,
};

/// When the session at each position in the roster next needs attention, so that a lap can skip the
/// other sessions without looking them up. This is only a cache, and is not pinned.
static struct next_visit {
  __u64 earliest_ns;
  __u64 latest_ns;
  __u64 session;
} next_visits[VX_SESSION_ENTRIES];

/// A copy of the session being visited, which does not fit on the stack. One copy is enough,
/// because only one lap runs at a time. It is declared as plain words because the kernel would take
/// a bpf_spin_lock in this variable's type for a real lock.
static struct {
  __u64 words[sizeof(struct vx_session) / sizeof(__u64)];
} visited __attribute__((used));

/// A packet that must leave at one exact moment needs a lap of its own. So among many sessions each
/// gets a whole window, and this is where the earliest window ends. Among a few, most packets would
/// wait for the end of their window, and the jitter would be less than the RFC asks for.
static __always_inline __u32 shortest_window_end_permille(void) {
  return SHORTEST_GAP_PERMILLE + (lap.places >= SESSIONS_THAT_SHARE_LAPS ? EARLY_PERMILLE : 0);
}

/// RFC 5880 section 6.8.7: the gap is 75 to 100% of the interval, or 75 to 90% if Detect Mult is 1.
static __always_inline __u64 random_gap_permille(const struct vx_session* session) {
  const __u32 shortest = shortest_window_end_permille();
  const __u32 longest = session->packet.detect_mult == 1 ? 900 : PERMILLE;
  return shortest + bpf_get_prandom_u32() % (longest - shortest);
}

/// A frame sent from the virtual MAC makes switches send that MAC's traffic to this host. So the
/// virtual MAC is used only while the gate is open.
static __always_inline void use_virtual_mac(struct datagram* out,
                                            const struct vx_session* session) {
  const struct vx_router_key key = {
      .ifindex = session->ifindex,
      .ip_version = is_ipv4(&session->local) ? 4 : 6,
      .vrid = session->vrid,
  };
  struct vx_router router;
  if (read_router(&key, &router) && gate_open(&router)) out->source_mac = router.mac;
}

static __always_inline bool send_datagram(struct __sk_buff* skb, struct datagram* out,
                                          __u32 ifindex) {
  if (!set_protocol(skb, is_ipv4(&out->source) ? bpf_htons(ETH_P_IP) : bpf_htons(ETH_P_IPV6)))
    return false;
  skb->priority = control_priority(ifindex);
  const struct packet_context packet = {.is_xdp = false, .context = skb};
  return datagram_write(&packet, out) == 0 && bpf_clone_redirect(skb, ifindex, 0) == 0;
}

static __always_inline bool transmit(struct __sk_buff* skb, __u32 id,
                                     const struct vx_session* session, __u8 flags) {
  struct datagram out = {.body.bfd = session->packet};
  address_to_peer(&out, session);
  if (session->vrid) use_virtual_mac(&out, session);
  out.body.bfd.state_flags |= flags;
  return sign_for_session(&out, id, session->key_set) && send_datagram(skb, &out, session->ifindex);
}

static __always_inline void count_sent(const struct vx_session* session, bool left) {
  struct vx_counters* count = only_value(&counters);
  if (!count) return;
  if (session->kind == VX_INITIATOR) {
    count->probes_sent += left;
    count->probes_unsent += !left;
  } else {
    count->packets_sent += left;
    count->packets_unsent += !left;
  }
}

static __always_inline void send_packet(struct __sk_buff* skb, __u32 id,
                                        const struct vx_session* session, struct vx_watch* watch,
                                        __u64 now_ns) {
  const bool is_probe = session->kind == VX_INITIATOR;
  // If the interval has shrunk since the timer was started, bring the deadline forward.
  const __u64 deadline_ns = now_ns + detection_time_ns(session, watch);
  if (is_probe && watch->deadline_ns > deadline_ns) watch_until(watch, deadline_ns, now_ns);

  // Record the packet before sending it, because another CPU may handle the answer before
  // transmit() returns.
  const __u64 polls = watch->polls;
  watch->said = session->packet;
  watch->last_sent_ns = now_ns;
  watch->gap_permille = random_gap_permille(session);
  watch->sent++;
  if (is_probe || (session->packet.state_flags & BFD_POLL)) watch->asked_ns = now_ns;
  const bool left =
      transmit(skb, id, session, is_probe && polls != watch->polls_answered ? BFD_FINAL : 0);
  if (left) {
    watch->polls_answered = polls;
  } else {
    watch->sent--;
  }
  count_sent(session, left);
}

/// The extra packet does not count as `sent`, so it cannot bring the verdict forward.
static __always_inline void send_confirmation(struct __sk_buff* skb, __u32 id,
                                              const struct vx_session* session,
                                              struct vx_watch* watch, __u64 now_ns) {
  note_confirmation(session, watch, now_ns);
  count_sent(session, transmit(skb, id, session, session->kind == VX_INITIATOR ? 0 : BFD_POLL));
}

/// An initiator's timer fires only at the verdict, so the pacer reports its doubt.
static __always_inline void report_doubt(__u32 id, const struct vx_session* session,
                                         struct vx_watch* watch, __u64 now_ns) {
  const __u64 received_ns = watch->last_received_ns;
  if (!is_heard(watch) || watch->doubted_ns == received_ns || !reports_doubt(session, watch))
    return;
  if (now_ns < received_ns + detection_time_ns(session, watch) - own_interval_ns(session)) return;
  watch->doubted_ns = received_ns;
  notify_doubt(id);
}

static __always_inline __u64 earliest_packet_ns(const struct vx_watch* watch, __u64 interval_ns) {
  const __u64 gap_permille = longer(watch->gap_permille - EARLY_PERMILLE, SHORTEST_GAP_PERMILLE);
  return watch->last_sent_ns + interval_ns / PERMILLE * gap_permille;
}

static __always_inline bool is_due(const struct vx_session* session, const struct vx_watch* watch,
                                   __u64 now_ns) {
  if (!watch->last_sent_ns) return true;
  // A change of state is sent at once (RFC 5880 section 6.8.7).
  if (session->kind != VX_INITIATOR && state_of(&watch->said) != state_of(&session->packet))
    return true;
  const __u64 interval_ns = transmit_interval_ns(session, watch);
  return interval_ns && now_ns >= earliest_packet_ns(watch, interval_ns);
}

static __always_inline void limit_next_visit(struct next_visit* next, __u64 earliest_ns,
                                             __u64 latest_ns) {
  next->earliest_ns = shorter(next->earliest_ns, earliest_ns);
  next->latest_ns = shorter(next->latest_ns, latest_ns);
}

static __always_inline void plan(struct next_visit* next, const struct vx_session* session,
                                 const struct vx_watch* watch, __u64 now_ns) {
  const __u64 interval_ns =
      now_ns < session->lease_end_ns ? transmit_interval_ns(session, watch) : 0;
  next->earliest_ns = next->latest_ns = ~0ULL;
  if (interval_ns) {
    const __u64 gap_permille = longer(watch->gap_permille, shortest_window_end_permille());
    limit_next_visit(next, earliest_packet_ns(watch, interval_ns),
                     watch->last_sent_ns + interval_ns / PERMILLE * gap_permille);
  }
  // The peer or an ended lease is keeping the session below its own rate, and that may change at
  // any moment. Nothing can wake the token early, so look again within the session's own interval.
  if (interval_ns != own_interval_ns(session)) {
    const __u64 wait_ns = own_interval_ns(session) / PERMILLE * SHORTEST_GAP_PERMILLE;
    limit_next_visit(next, now_ns + wait_ns / 2, now_ns + wait_ns);
  }
  if (is_heard(watch)) limit_next_visit(next, watch->deadline_ns, watch->deadline_ns);
  if (is_confirming(session, watch, now_ns)) {
    const __u64 due_ns = next_confirmation_ns(session, watch);
    limit_next_visit(next, due_ns, due_ns);
  }
  // The controller may change a slow session long before its next packet is due, so look at it
  // again soon.
  if (next->latest_ns > now_ns + LONGEST_SLEEP_NS)
    limit_next_visit(next, now_ns + LONGEST_SLEEP_NS / 2, ~0ULL);
}

/// If there is a timer, only it decides, so that two CPUs never judge one silence at once.
static __always_inline void meet_deadline(__u32 id, const struct vx_session* session,
                                          struct vx_watch* watch) {
  if (!has_timer(watch)) {
    if (add_received(watch, 0)) check_silence(id, session, watch);
  } else if (lap.places >= MANY_SESSIONS) {
    bpf_timer_start(&watch->timer, 0, 0);
  }
}

/// Does what the session needs now, and plans the next visit. Returns false if there is no such
/// session. The function is not static, so that the verifier checks it once and not again for each
/// state of the loop.
__noinline int visit(struct __sk_buff* skb, __u32 id, __u32 place) {
  struct vx_session* session = (void*)&visited;
  struct vx_watch* watch = find_watch(id);
  if (!watch || !read_session(id, session)) return false;
  const __u64 now_ns = lap.now_ns = bpf_ktime_get_ns();
  if (is_heard(watch) && now_ns >= watch->deadline_ns) meet_deadline(id, session, watch);
  if (session->kind == VX_INITIATOR) report_doubt(id, session, watch, now_ns);
  if (now_ns < session->lease_end_ns && is_due(session, watch, now_ns)) {
    send_packet(skb, id, session, watch, now_ns);
    lap.packets++;
  } else if (is_confirming(session, watch, now_ns) &&
             now_ns >= next_confirmation_ns(session, watch)) {
    send_confirmation(skb, id, session, watch, now_ns);
    lap.packets++;
  }
  struct next_visit* next = &next_visits[place & (VX_SESSION_ENTRIES - 1)];
  next->session = id;
  plan(next, session, watch, now_ns);
  // After the plan, because a verdict on another CPU ends the visits that wait for it.
  const __u64 verdict_ns = watch->verdict_ns;
  lap.wants_sweep |= watch->swept_ns != verdict_ns;
  watch->swept_ns = verdict_ns;
  return true;
}

/// The same for a session with a voter. Its renewals stop soon after the controller does, or a dead
/// daemon would keep its votes.
__noinline int visit_voter(struct __sk_buff* skb, __u32 id, __u32 place) {
  struct vx_renewal* renewal = (void*)&visited;
  struct vx_renewal* shared = bpf_map_lookup_elem(&renewals, &id);
  struct vx_lease* lease = bpf_map_lookup_elem(&leases, &id);
  const struct vx_renewing* limit = only_value(&renewing);
  if (!shared || !lease || !limit) return false;
  COPY_LOCKED(renewal, shared, peer_port);
  const __u64 now_ns = lap.now_ns = bpf_ktime_get_ns();
  const __u64 now_boot_ns = bpf_ktime_get_boot_ns();
  const __u64 gap_ns = renewal_gap_ns(renewal, lease, now_boot_ns);
  const __u64 leeway_ns = gap_ns / 8;
  if (now_ns + leeway_ns >= lease->sent_ns + gap_ns) {
    lease->sent_ns = now_ns;
    struct datagram out = {};
    if (now_ns < limit->lease_end_ns && make_renewal(&out, id, renewal, lease, now_boot_ns) &&
        send_datagram(skb, &out, renewal->ifindex))
      COUNT(renewals_sent);
    lap.packets++;
  }
  struct next_visit* next = &next_visits[place & (VX_SESSION_ENTRIES - 1)];
  next->session = id;
  next->latest_ns = lease->sent_ns + gap_ns;
  next->earliest_ns = next->latest_ns - leeway_ns;
  return true;
}

/// Returns whether the lap is over.
static __always_inline bool pace_session(__u64 walked, struct round* round) {
  if (walked >= lap.places) return true;
  __u64 place = lap.first_place + walked;
  if (place >= lap.places) place -= lap.places;
  barrier_var(place);  // Without this, the compiler may mask a copy of the value.
  place &= VX_SESSION_ENTRIES - 1;
  const __u32 id = round->roster->sessions[place];
  const struct next_visit* next = &next_visits[place];
  const bool can_wait = next->session == id && lap.now_ns < next->earliest_ns;
  if (!can_wait && !visit(round->skb, id, (__u32)place) &&
      !visit_voter(round->skb, id, (__u32)place))
    return false;
  if (!lap.wake_ns || next->latest_ns < lap.wake_ns) lap.wake_ns = next->latest_ns;
  if (lap.packets < MOST_PACKETS_IN_A_LAP) return false;
  lap.resume_at = place + 1;
  return true;
}

static long pace_sessions(__u64 step, struct round* round) {
  for (__u32 i = 0; i < PLACES_IN_A_STEP; i++) {
    if (pace_session(step * PLACES_IN_A_STEP + i, round)) return 1;
  }
  return 0;
}

/// Sets `lap.wake_ns` too.
static __always_inline void send_what_is_due(struct round* round) {
  lap.wake_ns = lap.packets = 0;
  lap.places = round->roster->length;
  lap.first_place = lap.resume_at < lap.places ? lap.resume_at : 0;
  bpf_loop((__u32)lap.places / PLACES_IN_A_STEP + 1, pace_sessions, round, 0);
  if (lap.wants_sweep || lap.sweep_at) bpf_loop(VX_ROUTER_ENTRIES + 1, sweep_gate, round, 0);
  if (lap.packets >= MOST_PACKETS_IN_A_LAP) lap.idle_laps_left = IDLE_LAPS_AFTER_A_FULL_ONE;
  if (lap.wants_sweep || lap.idle_laps_left) lap.wake_ns = lap.now_ns;
}

static __always_inline __u32 token_length(__u64 wake_ns, __u64 now_ns) {
  const __u64 bytes =
      wake_ns > now_ns ? (wake_ns - now_ns) / VX_TOKEN_NS_PER_BYTE + VX_TOKEN_FREE_BYTES : 0;
  if (bytes < VX_TOKEN_MIN_BYTES) return VX_TOKEN_MIN_BYTES;
  return bytes > VX_TOKEN_MAX_BYTES ? VX_TOKEN_MAX_BYTES : (__u32)bytes;
}

/// Tokens queue behind each other in the shaper, so a second token would lengthen every wait. A new
/// token is therefore accepted only if the previous token has stopped or is lost.
static __always_inline bool is_redundant_token(const struct vx_token* token,
                                               const struct vx_laps* state, __u64 now_ns) {
  if (token->generation <= state->generation) return token->generation < state->generation;
  return state->circling && now_ns < state->last_ns + VX_TOKEN_LOST_NS;
}

static __always_inline int pace(struct __sk_buff* skb) {
  struct vx_token token;
  struct vx_laps* state = only_value(&laps);
  const struct vx_pacer* set = only_value(&pacer);
  const struct vx_roster* senders = only_value(&roster);
  if (!state || !set || !senders) return TC_ACT_SHOT;
  if (bpf_skb_load_bytes(skb, 0, &token, sizeof(token))) return TC_ACT_SHOT;
  const __u64 now_ns = bpf_ktime_get_ns();
  if (token.magic != VX_TOKEN_MAGIC || is_redundant_token(&token, state, now_ns))
    return TC_ACT_SHOT;
  state->generation = token.generation;
  state->circling = now_ns < set->lease_end_ns;
  if (!state->circling) return TC_ACT_SHOT;
  state->last_ns = now_ns;
  state->count++;

  lap.now_ns = now_ns;
  if (lap.idle_laps_left) {
    lap.idle_laps_left--;
  } else {
    struct round round = {skb, senders};
    send_what_is_due(&round);
  }
  state->circling = lap.wake_ns != 0;
  // No session needs the pacer. The controller sends a new token when it adds one.
  if (!lap.wake_ns) return TC_ACT_SHOT;

  // Each change of protocol shifts the buffer's header offsets, so restore IPv4 before the next
  // lap.
  set_protocol(skb, bpf_htons(ETH_P_IP));
  // A failure is ignored, because a token of the wrong length is better than no token.
  bpf_skb_change_tail(skb, token_length(lap.wake_ns, bpf_ktime_get_ns()), 0);
  if (bpf_skb_store_bytes(skb, 0, &token, sizeof(token), 0)) return TC_ACT_SHOT;
  return (int)bpf_redirect((__u32)set->shaper_ifindex, 0);
}
