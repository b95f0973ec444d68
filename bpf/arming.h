// SPDX-License-Identifier: MIT OR GPL-2.0-only
// A Backup that would take over with no further condition arms its gate in advance. The gate then
// points at the Backup's BFD session, and that session's verdict opens it, with no help from the
// controller. The pacer moves the virtual MAC, and the controller follows with the rest.
#pragma once

#include <linux/if_ether.h>

#include "arp_frame.h"
#include "inet.h"
#include "packet_context.h"
#include "session.h"

/// If a verdict has opened the gate, returns that session's watch. The gate closes again when an
/// Active advertises, because that advert has drawn the virtual MAC away. It must not close sooner,
/// even if BFD recovers, because the switches still send the clients here.
static __always_inline const struct vx_watch* opening_watch(const struct vx_router_key* key) {
  const struct vx_arm* arm = bpf_map_lookup_elem(&own_arms, key);
  if (!arm) return NULL;
  const __u32 session = arm->session;
  const struct vx_watch* watch = bpf_map_lookup_elem(&watches, &session);
  if (!watch || watch->verdict_ns <= arm->armed_ns) return NULL;
  const struct vx_arrival* arrival = bpf_map_lookup_elem(&own_adverts, key);
  if (!arrival || watch->verdict_ns <= arrival->last_ns) return NULL;
  return bpf_ktime_get_ns() < arm->lease_end_ns ? watch : NULL;
}

/// The function is not static, so that the verifier checks it only once.
__noinline int has_opening_watch(__u32 ifindex, __u16 ip_version, __u16 vrid) {
  const struct vx_router_key key = {ifindex, ip_version, vrid};
  return opening_watch(&key) != NULL;
}

static __always_inline bool is_opened_by_verdict(const struct vx_router_key* key) {
  return has_opening_watch(key->ifindex, key->ip_version, key->vrid);
}

/// A RARP request (RFC 903). Switches learn its source, and no host acts on it. Hypervisors send
/// the same frame after a live migration.
struct rarp_frame {
  struct arp_frame arp;
  __u8 padding[18];  // Up to Ethernet's shortest frame.
} __attribute__((packed, aligned(4)));

static __always_inline bool write_rarp(struct __sk_buff* skb, const struct vx_router_key* key) {
  const struct vx_mac mac = {{0, 0, 0x5e, 0, key->ip_version == 4 ? 1 : 2, (__u8)key->vrid}};
  struct rarp_frame frame = {.arp = {
                                 .ethernet = {.h_dest = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff},
                                              .h_proto = bpf_htons(ETH_P_RARP)},
                                 .hardware = bpf_htons(ARP_HARDWARE_ETHERNET),
                                 .protocol = bpf_htons(ETH_P_IP),
                                 .hardware_size = ETH_ALEN,
                                 .protocol_size = sizeof(frame.arp.sender),
                                 .operation = bpf_htons(RARP_REQUEST),
                                 .sender_mac = mac,
                                 .target_mac = mac,
                             }};
  COPY(frame.arp.ethernet.h_source, mac);
  return skb_replace(skb, &frame, sizeof(frame)) == 0;
}
