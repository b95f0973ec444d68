// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Signs and verifies BFD packets with Meticulous Keyed SHA1 (RFC 5880 section 6.7.4). The section
// that is being read or written is in `own_scratch`. sequence.h decides which numbers are accepted.
#pragma once

#include "datagram.h"
#include "sha1.h"

enum {
  METICULOUS_KEYED_SHA1 = 5,
  SIGNED_BFD_LENGTH = sizeof(struct vx_bfd_packet) + sizeof(struct vx_bfd_auth),
  // Packets that nobody expected may cost 50,000 digests a second, a few per cent of one core.
  UNEXPECTED_DIGEST_GAP_NS = 20000,
  UNEXPECTED_DIGEST_BURST_NS = 2000 * UNEXPECTED_DIGEST_GAP_NS,
};

/// Fills in the digest of the scratch packet, with the key that its section names. Returns false if
/// there is no such key. It is not static, so that the verifier checks its loops only once.
__noinline int compute_digest(__u32 key_set) {
  const struct vx_key_set* set = bpf_map_lookup_elem(&own_keys, &key_set);
  struct vx_scratch* scratch = only_value(&own_scratch);
  if (!set || !scratch) return false;
  bool has_key = false;
#pragma unroll
  for (__u32 i = 0; i < VX_KEYS_IN_A_SET; i++) {
    if (i >= set->count || set->keys[i].id != scratch->section.key_id) continue;
    COPY(scratch->section.digest, set->keys[i].secret);
    has_key = true;
  }
  if (has_key) sha1_in_place(scratch);
  return has_key;
}

static __always_inline bool is_authenticated(const struct datagram* in) {
  return in->body.bfd.state_flags & BFD_AUTHENTICATED;
}

static __always_inline bool requires_authentication(__u32 key_set) {
  const struct vx_key_set* set = bpf_map_lookup_elem(&own_keys, &key_set);
  return set && set->is_required;
}

/// Copies the packet and its section to the scratch space. Returns null if it has no section of the
/// right type, or if there are no keys to verify it with.
static __always_inline struct vx_scratch* load_section(const struct packet_context* packet,
                                                       const struct datagram* in, __u32 key_set) {
  struct vx_scratch* scratch = only_value(&own_scratch);
  if (!scratch || in->body.bfd.length != SIGNED_BFD_LENGTH) return NULL;
  if (!bpf_map_lookup_elem(&own_keys, &key_set)) return NULL;
  struct vx_bfd_auth* section = &scratch->section;
  if (packet_load(packet, in->body_offset + sizeof(in->body), section, sizeof(*section)))
    return NULL;
  scratch->packet = in->body.bfd;
  return section->type == METICULOUS_KEYED_SHA1 && section->length == sizeof(*section) ? scratch
                                                                                       : NULL;
}

/// Checks the digest of the packet that `load_section` has copied. A packet whose sequence number
/// `is_expected` is always hashed, so no flood can use up the allowance of the real packets.
///
/// The packet then loses its A bit, because nothing else needs to know of it.
static __always_inline bool verify(struct vx_scratch* scratch, struct datagram* in, __u32 key_set,
                                   bool is_expected) {
  if (!is_expected &&
      !take_ration(&own_hashing, UNEXPECTED_DIGEST_GAP_NS, UNEXPECTED_DIGEST_BURST_NS))
    return REJECT(digests_shed);
  COPY(scratch->claimed, scratch->section.digest);
  if (!compute_digest(key_set)) return REJECT(bad_authentication);
  __u32 difference = 0;
#pragma unroll
  for (int i = 0; i < VX_SHA1_WORDS; i++) {
    difference |= scratch->claimed[i] ^ scratch->section.digest[i];
    barrier_var(difference);  // The time taken must not show how many words were right.
  }
  if (difference) return REJECT(bad_authentication);
  in->body.bfd.state_flags &= (__u8)~BFD_AUTHENTICATED;
  in->body.bfd.length = sizeof(in->body.bfd);
  return true;
}

/// Signs `out` with the key and the sequence number that the scratch section has.
static __always_inline bool sign(struct vx_scratch* scratch, struct datagram* out, __u32 key_set) {
  out->body.bfd.state_flags |= BFD_AUTHENTICATED;
  out->body.bfd.length = SIGNED_BFD_LENGTH;
  scratch->packet = out->body.bfd;
  scratch->section.type = METICULOUS_KEYED_SHA1;
  scratch->section.length = sizeof(scratch->section);
  scratch->section.reserved = 0;
  return compute_digest(key_set);
}

/// Signs a packet of the session `id`, if its keys ask for that. Returns false if it cannot be
/// sent.
static __always_inline bool sign_for_session(struct datagram* out, __u32 id, __u32 key_set) {
  const struct vx_key_set* set = bpf_map_lookup_elem(&own_keys, &key_set);
  if (!set || !set->signs) return true;
  const __u8 key_id = (__u8)set->keys[0].id;
  struct vx_scratch* scratch = only_value(&own_scratch);
  struct vx_sequence* numbers = bpf_map_lookup_elem(&sequences, &id);
  if (!scratch || !numbers) return false;
  // One CPU may answer a Poll while the pacer sends on another.
  const __u32 number = (__u32)__sync_fetch_and_add(&numbers->next_sent, 1);
  scratch->section.key_id = key_id;
  scratch->section.sequence = bpf_htonl(number);
  return sign(scratch, out, key_set);
}
