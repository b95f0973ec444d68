// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The pacer sends every periodic packet. A BPF timer cannot transmit, so a token frame circles a
// private veth pair instead. Each time it arrives here it is rewritten into every packet that is
// due, a copy of each is sent, and it goes back with a length that the shaper turns into the wait
// until the next one. It also keeps the time for any session that the kernel gave no timer.
#pragma once

#include <linux/pkt_cls.h>

#include "bypass.h"
#include "gate.h"
#include "vrrp_xdp/token.h"
#include "watch.h"

enum {
  PERMILLE = 1000,
  SHORTEST_GAP_PERMILLE = 750,
  EARLY_PERMILLE = 60,          // A packet may go this early, so that sessions share wake-ups.
  MOST_PACKETS_IN_A_LAP = 128,  // Half of the smallest ring that is likely to receive them.
  LONGEST_SLEEP_NS = VX_TOKEN_MAX_BYTES * VX_TOKEN_NS_PER_BYTE,
};

/// When the session at each place of the roster next needs attention, so that a lap passes over the
/// others without looking them up. It is only a cache, and is not pinned.
static struct appointment {
  __u64 earliest_ns;
  __u64 latest_ns;
  __u64 session;
} agenda[VX_SESSION_ENTRIES];

/// Not on the stack, where the verifier would follow the loop through each value.
static struct {
  __u64 now_ns;   // When the clock was last read.
  __u64 wake_ns;  // 0 until a session asks.
  __u64 places;   // The roster's length.
  __u64 first_place;
  __u64 packets;
  __u64 resume_at;  // The next lap goes on where a full one ended, so that no session starves.
} lap __attribute__((used));  // Or clang splits it up, and its BTF is invalid.

/// The copy of the session being visited, for which the stack has no room. Only one lap runs at a
/// time. The bytes keep the session's lock out of this variable's type, where the kernel would
/// take it for a real one.
static struct {
  __u64 words[sizeof(struct vx_session) / sizeof(__u64)];
} visited __attribute__((used));

struct round {
  struct __sk_buff* skb;
  const struct vx_roster* roster;
};

/// RFC 5880 section 6.8.7: 75 to 100% of the interval, or to 90% when one loss is enough.
static __always_inline __u64 random_gap_permille(const struct vx_session* session) {
  const __u32 range = session->packet.detect_mult == 1 ? 150 : 250;
  return SHORTEST_GAP_PERMILLE + bpf_get_prandom_u32() % range;
}

/// A frame from the virtual MAC draws its traffic here, so only an open gate may lend it.
static __always_inline void borrow_virtual_mac(struct datagram* out,
                                               const struct vx_session* session) {
  const struct vx_router_key key = {
      .ifindex = session->ifindex,
      .ip_version = is_ipv4(&session->local) ? 4 : 6,
      .vrid = session->vrid,
  };
  struct vx_router router;
  if (read_router(&key, &router) && gate_open(&router)) out->source_mac = router.mac;
}

/// Drivers and filters read the buffer's protocol, not the header's.
static __always_inline bool set_protocol(struct __sk_buff* skb, __be16 protocol) {
  return skb->protocol == protocol ||
         (!bpf_skb_change_tail(skb, FRAME_SIZE_IPV6, 0) && !bpf_skb_change_proto(skb, protocol, 0));
}

static __always_inline bool transmit(struct __sk_buff* skb, const struct vx_session* session,
                                     bool final) {
  struct datagram out = {.body.bfd = session->packet};
  address_to_peer(&out, session);
  if (session->vrid) borrow_virtual_mac(&out, session);
  if (final) out.body.bfd.state_flags |= BFD_FINAL;

  if (!set_protocol(skb, is_ipv4(&out.source) ? bpf_htons(ETH_P_IP) : bpf_htons(ETH_P_IPV6)))
    return false;
  skb->priority = control_priority(session->ifindex);
  const struct hook hook = {.is_xdp = false, .context = skb};
  return datagram_write(&hook, &out) == 0 && bpf_clone_redirect(skb, session->ifindex, 0) == 0;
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

static __always_inline void send_packet(struct __sk_buff* skb, const struct vx_session* session,
                                        struct vx_watch* watch, __u64 now_ns) {
  const bool is_probe = session->kind == VX_INITIATOR;
  // The interval has shrunk since the timer was started.
  const __u64 deadline_ns = now_ns + detection_time_ns(session, watch);
  if (is_probe && watch->deadline_ns > deadline_ns) watch_until(watch, deadline_ns, now_ns);

  // All this first, because the answer may be on another CPU before transmit() returns.
  const __u64 polls = watch->polls;
  watch->said = session->packet;
  watch->last_sent_ns = now_ns;
  watch->gap_permille = random_gap_permille(session);
  watch->sent++;
  const bool left = transmit(skb, session, is_probe && polls != watch->polls_answered);
  if (left) {
    watch->polls_answered = polls;
  } else {
    watch->sent--;
  }
  count_sent(session, left);
}

static __always_inline __u64 earliest_packet_ns(const struct vx_watch* watch, __u64 interval_ns) {
  const __u64 gap_permille = longer(watch->gap_permille - EARLY_PERMILLE, SHORTEST_GAP_PERMILLE);
  return watch->last_sent_ns + interval_ns / PERMILLE * gap_permille;
}

static __always_inline bool is_due(const struct vx_session* session, const struct vx_watch* watch,
                                   __u64 now_ns) {
  if (!watch->last_sent_ns) return true;
  // A change of state goes at once (RFC 5880 section 6.8.7).
  if (session->kind != VX_INITIATOR && state_of(&watch->said) != state_of(&session->packet))
    return true;
  const __u64 interval_ns = transmit_interval_ns(session, watch);
  return interval_ns && now_ns >= earliest_packet_ns(watch, interval_ns);
}

static __always_inline void meet_between(struct appointment* next, __u64 earliest_ns,
                                         __u64 latest_ns) {
  next->earliest_ns = shorter(next->earliest_ns, earliest_ns);
  next->latest_ns = shorter(next->latest_ns, latest_ns);
}

static __always_inline void plan(struct appointment* next, const struct vx_session* session,
                                 const struct vx_watch* watch, __u64 now_ns) {
  const __u64 interval_ns =
      now_ns < session->lease_end_ns ? transmit_interval_ns(session, watch) : 0;
  next->earliest_ns = next->latest_ns = ~0ULL;
  if (interval_ns) {
    // A packet with no leeway would need a lap of its own.
    const __u64 leeway = lap.places > 1 ? EARLY_PERMILLE : 0;
    const __u64 gap_permille = longer(watch->gap_permille, SHORTEST_GAP_PERMILLE + leeway);
    meet_between(next, earliest_packet_ns(watch, interval_ns),
                 watch->last_sent_ns + interval_ns / PERMILLE * gap_permille);
  }
  // Nothing can wake the token early, and whatever holds the session back may end at any moment.
  if (interval_ns != own_interval_ns(session)) {
    const __u64 wait_ns = own_interval_ns(session) / PERMILLE * SHORTEST_GAP_PERMILLE;
    meet_between(next, now_ns + wait_ns / 2, now_ns + wait_ns);
  }
  if (is_heard(watch)) meet_between(next, watch->deadline_ns, watch->deadline_ns);
  // The orders of a slow session may change long before its next packet.
  if (next->latest_ns > now_ns + LONGEST_SLEEP_NS)
    meet_between(next, now_ns + LONGEST_SLEEP_NS / 2, ~0ULL);
}

/// Does what the session needs now, and plans the next visit. False if there is no such session.
/// Not static, so that the verifier reads it once and not for each state of the loop.
__noinline int visit(struct __sk_buff* skb, __u32 id, __u32 place) {
  struct vx_session* session = (void*)&visited;
  struct vx_watch* watch = bpf_map_lookup_elem(&watches, &id);
  if (!watch || !read_session(id, session)) return false;
  const __u64 now_ns = lap.now_ns = bpf_ktime_get_ns();
  if (is_heard(watch) && now_ns >= watch->deadline_ns && !has_timer(watch) &&
      add_received(watch, 0))
    judge_silence(id, session, watch);
  if (now_ns < session->lease_end_ns && is_due(session, watch, now_ns)) {
    send_packet(skb, session, watch, now_ns);
    lap.packets++;
  }
  struct appointment* next = &agenda[place & (VX_SESSION_ENTRIES - 1)];
  next->session = id;
  plan(next, session, watch, now_ns);
  return true;
}

static long pace_session(__u64 step, struct round* round) {
  __u64 place = lap.first_place + step;
  if (place >= lap.places) place -= lap.places;
  barrier_var(place);  // Or the compiler may mask a copy.
  place &= VX_SESSION_ENTRIES - 1;
  const __u32 id = round->roster->sessions[place];
  const struct appointment* next = &agenda[place];
  const bool can_wait = next->session == id && lap.now_ns < next->earliest_ns;
  if (!can_wait && !visit(round->skb, id, (__u32)place)) return 0;
  if (!lap.wake_ns || next->latest_ns < lap.wake_ns) lap.wake_ns = next->latest_ns;
  if (lap.packets < MOST_PACKETS_IN_A_LAP) return 0;
  lap.resume_at = place + 1;
  lap.wake_ns = lap.now_ns;
  return 1;
}

static __always_inline __u32 token_length(__u64 wake_ns, __u64 now_ns) {
  const __u64 bytes = wake_ns > now_ns ? (wake_ns - now_ns) / VX_TOKEN_NS_PER_BYTE : 0;
  if (bytes < VX_TOKEN_MIN_BYTES) return VX_TOKEN_MIN_BYTES;
  return bytes > VX_TOKEN_MAX_BYTES ? VX_TOKEN_MAX_BYTES : (__u32)bytes;
}

/// Tokens queue behind each other in the shaper, so a second one would stretch every wait. A new
/// token is taken only if the last has stopped or is lost.
static __always_inline bool is_spare(const struct vx_token* token, const struct vx_laps* state,
                                     __u64 now_ns) {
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
  if (token.magic != VX_TOKEN_MAGIC || is_spare(&token, state, now_ns)) return TC_ACT_SHOT;
  state->generation = token.generation;
  state->circling = now_ns < set->lease_end_ns;
  if (!state->circling) return TC_ACT_SHOT;
  state->last_ns = now_ns;
  state->count++;

  lap.now_ns = now_ns;
  lap.wake_ns = lap.packets = 0;
  lap.places = senders->length;
  lap.first_place = lap.resume_at < lap.places ? lap.resume_at : 0;
  struct round round = {skb, senders};
  bpf_loop((__u32)lap.places, pace_session, &round, 0);
  state->circling = lap.wake_ns != 0;
  if (!lap.wake_ns) return TC_ACT_SHOT;  // Idle. The next session comes with a new token.

  // Each change of protocol shifts the buffer's header offsets, so a lap must undo its own.
  set_protocol(skb, bpf_htons(ETH_P_IP));
  // A token of the wrong length is better than none.
  bpf_skb_change_tail(skb, token_length(lap.wake_ns, bpf_ktime_get_ns()), 0);
  if (bpf_skb_store_bytes(skb, 0, &token, sizeof(token), 0)) return TC_ACT_SHOT;
  return (int)bpf_redirect((__u32)set->shaper_ifindex, 0);
}
