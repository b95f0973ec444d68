// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Decides whether an authenticated packet is new or replayed, by its sequence number.
//
// RFC 5880 accepts any number while it knows none, and forgets the number after two detection
// times. A replay could then take the real peer's place, and cause a failover by falling silent. So
// each kind of session is stricter where it can be.
#pragma once

#include "auth.h"
#include "confirm.h"

/// How far a sender can get ahead while it is not heard. Blind guesses seldom fall within it.
enum { LONGEST_JUMP = 1 << 16 };

/// How long a peer that was Up must be silent before it is believed to have restarted. Until then a
/// replay could call off a takeover that is waiting for its group or its hook.
#define RESTART_HOLD_NS (3 * 1000000000ULL)

enum novelty {
  REPLAYED,
  EXPECTED,    // The number is one of the next few.
  UNEXPECTED,  // The number may be taken up, if the packet is genuine.
};

/// Whether `number` is one of the `count` that follow `last`, in a space that wraps round.
static __always_inline bool follows(__u32 number, __u32 last, __u32 count) {
  return number - last - 1 < count;
}

/// A reply carries its probe's number (RFC 7880 section 11).
static __always_inline enum novelty novelty_of_reply(const struct vx_sequence* numbers,
                                                     __u32 number) {
  const __u32 unanswered = (__u32)numbers->next_sent - numbers->received - 1;
  return follows(number, numbers->received, unanswered) ? EXPECTED : REPLAYED;
}

static __always_inline bool has_lapsed(const struct vx_session* session,
                                       const struct vx_watch* watch,
                                       const struct vx_sequence* numbers) {
  return bpf_ktime_get_ns() > numbers->received_ns + 2 * detection_time_ns(session, watch);
}

/// Until both ends are Up, the real peer can always take the session back from a replay.
static __always_inline bool may_resynchronise(const struct vx_session* session,
                                              const struct vx_watch* watch,
                                              const struct vx_sequence* numbers,
                                              const struct vx_bfd_packet* bfd, __u32 number) {
  if (!numbers->received_ns) return true;
  const bool was_up = state_of(&watch->heard) == BFD_STATE_UP;
  if (was_up && state_of(&session->packet) == BFD_STATE_UP && !has_lapsed(session, watch, numbers))
    return false;
  if (bfd->my_discriminator == numbers->sender && follows(number, numbers->received, 1U << 31))
    return true;
  const bool has_restarted =
      bfd->my_discriminator != numbers->sender || state_of(bfd) == BFD_STATE_DOWN;
  return has_restarted && (!was_up || bpf_ktime_get_ns() > numbers->received_ns + RESTART_HOLD_NS);
}

/// A head has the same discriminator in all its sessions, so a tail cannot tell an old capture from
/// the head itself. The controller therefore asks the head for its number.
static __always_inline bool may_take_up_head(__u32 id, const struct vx_session* session,
                                             const struct vx_watch* watch,
                                             const struct vx_sequence* numbers, __u32 number) {
  if (numbers->received_ns && is_silent(watch) && follows(number, numbers->received, LONGEST_JUMP))
    return true;
  const struct vx_anchor* anchor = bpf_map_lookup_elem(&own_anchors, &id);
  if (anchor && !anchor->accepts_any && anchor->written_ns > numbers->received_ns &&
      follows(number, anchor->sequence - 1, LONGEST_JUMP))
    return true;
  const bool accepts_any =
      (anchor && anchor->accepts_any) || !requires_authentication(session->key_set);
  return accepts_any && (!numbers->received_ns || has_lapsed(session, watch, numbers));
}

/// How many numbers after the last one are expected. RFC 5880 section 6.7.4 has three detection
/// times' worth, so that a loss that the session survives cannot leave it deaf. Two things use up
/// numbers faster than that allows for. A peer may already be sending at the rate that we have
/// asked for, while the detection time still follows its former rate. And a peer that confirms
/// silences numbers its extra Polls, and its answers to ours.
static __always_inline __u32 window_of(const struct vx_session* session,
                                       const struct vx_watch* watch) {
  const __u32 window = 3U * watch->heard.detect_mult;
  if (!session->confirms) return window;
  const __u64 asked_ns = (__u64)bpf_ntohl(session->packet.required_min_rx_us) * NS_PER_US;
  const __u64 speed_up = asked_ns ? longer(receive_interval_ns(session, watch) / asked_ns, 1) : 1;
  return (__u32)shorter(window * speed_up + 2ULL * CONFIRMING_PACKETS, LONGEST_JUMP);
}

static __always_inline enum novelty novelty_of(__u32 id, const struct vx_session* session,
                                               const struct vx_watch* watch,
                                               const struct vx_sequence* numbers,
                                               const struct vx_bfd_packet* bfd, __u32 number) {
  if (session->kind == VX_INITIATOR) return novelty_of_reply(numbers, number);
  // Both directions use one key, so this session's own packets would verify if they were sent back.
  if (session->kind == VX_SINGLE_HOP && bfd->my_discriminator == session->packet.my_discriminator)
    return REPLAYED;
  if (numbers->received_ns && follows(number, numbers->received, window_of(session, watch)))
    return EXPECTED;
  const bool may_take_up = session->kind == VX_TAIL
                               ? may_take_up_head(id, session, watch, numbers, number)
                               : may_resynchronise(session, watch, numbers, bfd, number);
  return may_take_up ? UNEXPECTED : REPLAYED;
}

/// The last check of a session's packet. The number is checked before the digest, which is cheaper,
/// but is recorded only after it.
static __always_inline bool authenticate(const struct packet_context* packet, struct datagram* in,
                                         __u32 id, const struct vx_session* session,
                                         const struct vx_watch* watch) {
  if (!is_authenticated(in))
    return !requires_authentication(session->key_set) || REJECT(bad_authentication);
  struct vx_scratch* scratch = load_section(packet, in, session->key_set);
  struct vx_sequence* numbers = bpf_map_lookup_elem(&sequences, &id);
  if (!scratch || !numbers) return REJECT(bad_authentication);
  const enum novelty novelty =
      novelty_of(id, session, watch, numbers, &in->body.bfd, bpf_ntohl(scratch->section.sequence));
  if (novelty == REPLAYED) return REJECT(bad_sequence);
  if (!verify(scratch, in, session->key_set, novelty == EXPECTED)) return false;
  numbers->received = bpf_ntohl(scratch->section.sequence);
  numbers->sender = in->body.bfd.my_discriminator;
  numbers->received_ns = bpf_ktime_get_ns();
  return true;
}

/// A reflector must answer every genuine probe, whatever its number (RFC 7880 section 11). It keeps
/// each initiator's highest number only to know which probes to hash during a flood, and which of
/// them show that the initiator is alive.
static __always_inline bool authenticate_probe(const struct packet_context* packet,
                                               struct datagram* in, __u32 key_set, bool* is_new) {
  struct vx_scratch* scratch = load_section(packet, in, key_set);
  if (!scratch) return REJECT(bad_authentication);
  const struct vx_probe_key key = {in->body.bfd.your_discriminator, in->body.bfd.my_discriminator};
  __u32* highest = bpf_map_lookup_elem(&probe_numbers, &key);
  const __u32 number = bpf_ntohl(scratch->section.sequence);
  if (!verify(scratch, in, key_set, highest && follows(number, *highest, LONGEST_JUMP)))
    return false;
  *is_new = !highest || follows(number, *highest, 1U << 31);
  if (!highest) bpf_map_update_elem(&probe_numbers, &key, &number, BPF_ANY);
  if (highest && *is_new) *highest = number;
  return true;
}
