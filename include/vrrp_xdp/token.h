// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The pacer's token: a frame that circles a shaped veth pair, and whose length is its sleep.
#pragma once

#include <linux/types.h>

enum {
  VX_TOKEN_NS_PER_BYTE = 8000,  // The shaper's rate, 1 Mbit/s.
  VX_TOKEN_MIN_BYTES = 16,
  VX_TOKEN_MAX_BYTES = 1279,  // Also the pair's MTU: below 1280 the kernel keeps IPv6 off a link.
  VX_TOKEN_LOST_NS = 100000000,  // Ten times the longest sleep.
  VX_TOKEN_MAGIC = 0x76787002,
};

/// Takes the place of an Ethernet header, and of the start of an IPv4 header. It must be IP for the
/// pacer to change its protocol, and not valid, or GRO would mark a transport header in it, before
/// which it could not be cut.
struct vx_token {
  __u32 magic;
  __u64 generation;
  __be16 ethertype;  // IPv4.
  __u16 zero;
} __attribute__((packed));
