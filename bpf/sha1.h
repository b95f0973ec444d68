// SPDX-License-Identifier: MIT OR GPL-2.0-only
// SHA-1 (FIPS 180-4) of one authenticated BFD packet. Linux 6.1 offers BPF programs no hash
// function. The packet's 52 bytes and their padding make exactly one block.
#pragma once

#include "inet.h"

enum {
  SHA1_BLOCK_WORDS = 16,
  SHA1_MESSAGE_WORDS = (sizeof(struct vx_bfd_packet) + sizeof(struct vx_bfd_auth)) / 4,
};

struct sha1_state {
  __u32 a, b, c, d, e;
};

static __always_inline __u32 rotate_left(__u32 word, const int bits) {
  return word << bits | word >> (32 - bits);
}

static __always_inline void sha1_fill_schedule(struct vx_scratch* scratch) {
  __u32* w = scratch->schedule;
#pragma unroll
  for (int t = 0; t < SHA1_MESSAGE_WORDS; t++) w[t] = bpf_ntohl(words(scratch)[t]);
  w[SHA1_MESSAGE_WORDS] = 1U << 31;
  w[SHA1_MESSAGE_WORDS + 1] = 0;
  w[SHA1_BLOCK_WORDS - 1] = SHA1_MESSAGE_WORDS * 32;
#pragma nounroll
  for (__u64 t = SHA1_BLOCK_WORDS; t < VX_SHA1_ROUNDS; t++) {
    // Without the barrier the compiler keeps recent words on the stack, which has no room for them.
    KEEP_WHOLE(w);
    w[t] = rotate_left(w[t - 3] ^ w[t - 8] ^ w[t - 14] ^ w[t - 16], 1);
  }
}

/// Runs one of the four stages of 20 rounds, which differ in their function and their constant.
static __always_inline void sha1_stage(struct sha1_state* s, const __u32* w, const __u64 stage,
                                       const __u32 constant) {
  const __u64 rounds = VX_SHA1_ROUNDS / 4;
#pragma nounroll
  for (__u64 t = stage * rounds; t < (stage + 1) * rounds; t++) {
    __u32 mixed = s->b ^ s->c ^ s->d;
    if (stage == 0) mixed = s->d ^ (s->b & (s->c ^ s->d));
    if (stage == 2) mixed = (s->b & s->c) | (s->d & (s->b | s->c));
    const __u32 next = rotate_left(s->a, 5) + mixed + s->e + constant + w[t];
    *s = (struct sha1_state){next, s->a, rotate_left(s->b, 30), s->c, s->d};
  }
}

/// Replaces the key in `scratch->section` with the digest of the packet and that section.
static __always_inline void sha1_in_place(struct vx_scratch* scratch) {
  const struct sha1_state start = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
  struct sha1_state s = start;
  sha1_fill_schedule(scratch);
  sha1_stage(&s, scratch->schedule, 0, 0x5a827999);
  sha1_stage(&s, scratch->schedule, 1, 0x6ed9eba1);
  sha1_stage(&s, scratch->schedule, 2, 0x8f1bbcdc);
  sha1_stage(&s, scratch->schedule, 3, 0xca62c1d6);
  __be32* digest = scratch->section.digest;
  digest[0] = bpf_htonl(start.a + s.a);
  digest[1] = bpf_htonl(start.b + s.b);
  digest[2] = bpf_htonl(start.c + s.c);
  digest[3] = bpf_htonl(start.d + s.d);
  digest[4] = bpf_htonl(start.e + s.e);
}
