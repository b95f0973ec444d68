// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The frame of ARP (RFC 826), which RARP (RFC 903) shares.
#pragma once

#include "inet.h"

enum {
  ARP_HARDWARE_ETHERNET = 1,
  ARP_REQUEST = 1,
  ARP_REPLY = 2,
  RARP_REQUEST = 3,
};

struct arp_frame {
  struct ethhdr ethernet;
  __be16 hardware;
  __be16 protocol;
  __u8 hardware_size;
  __u8 protocol_size;
  __be16 operation;
  struct vx_mac sender_mac;
  __be32 sender;
  struct vx_mac target_mac;
  __be32 target;
} __attribute__((packed));
