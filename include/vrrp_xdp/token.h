// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The pacer's token is a frame that circles a veth pair with a shaper on it. The shaper delays a
// frame in proportion to its length, so the token's length sets how long the pacer sleeps.
#pragma once

#include <linux/types.h>

enum {
  VX_TOKEN_NS_PER_BYTE = 8000,  // The shaper's rate, 1 Mbit/s.
  /// The shaper does not count this many bytes, so that the shortest frame waits only 32 µs.
  VX_TOKEN_FREE_BYTES = 12,
  VX_TOKEN_MIN_BYTES = 16,
  VX_TOKEN_MAX_BYTES = 1279,  // Also the pair's MTU: below 1280 the kernel keeps IPv6 off a link.
  /// A token not seen for this long is lost. It is ten times the longest sleep.
  VX_TOKEN_LOST_NS = 100000000,
  VX_TOKEN_MAGIC = 0x76787002,
};

/// The start of the token frame. It takes the place of an Ethernet header and of the start of an
/// IPv4 header. The frame must claim to be IP, or the pacer could not change its protocol. But it
/// must not be valid IP, because GRO would then mark a transport header in it, and the frame could
/// not be cut shorter than that mark.
struct vx_token {
  __u32 magic;
  __u64 generation;
  __be16 ethertype;  // IPv4.
  __u16 zero;
} __attribute__((packed));
