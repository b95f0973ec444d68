// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The advert filter, which runs on the controller's advert sockets. The controller checks every
// advert itself, but a flood of invalid packets could crowd the valid adverts out of its queue. So
// invalid packets pass only at a limited rate. Offsets in this file count from the IP header.
#pragma once

#include <linux/if_packet.h>

#include "inet.h"
#include "packet_context.h"

enum {
  VRRP_MAX_TRAILER = 12,  // VRRPv2's authentication data and S-BFD's discriminator.
  VRRP_SIGNATURE = 28,
  VRRP_CHALLENGE = 3,  // The type of a challenge, which is always signed.
  VRRP_CHALLENGE_BODY = 24,
  CHECKSUM_CHUNK = 64,

  JUNK_GAP_NS = 1000000,
  JUNK_BURST_NS = 1000 * JUNK_GAP_NS,
};

struct vrrp_header {
  __u8 version_type;
  __u8 vrid;
  __u8 priority;
  __u8 addresses;
  __be16 interval;
  __be16 checksum;
};

struct vrrp_message {
  struct __sk_buff* skb;
  __u64 sum;
  __u64 pseudo_header_sum;
  __u32 offset;
  __u32 length;
  __u16 ip_version;
  __u8 ttl;
};

static long sum_chunk(__u64 index, struct vrrp_message* message) {
  __u32 chunk[CHECKSUM_CHUNK / 4] = {};
  const __u32 done = (__u32)index * CHECKSUM_CHUNK;
  const __u32 left = message->length - done;
  bpf_skb_load_bytes(message->skb, message->offset + done, chunk,
                     proven_size(left < CHECKSUM_CHUNK ? left : CHECKSUM_CHUNK, CHECKSUM_CHUNK));
  message->sum += sum_of(chunk, sizeof(chunk));
  return 0;
}

/// Records the time of arrival, so that the controller can tell a fresh advert from one that waited
/// in the queue. Socket timestamps would do that too, but they make the kernel timestamp every
/// packet on the host.
static __always_inline void note_arrival(const struct vx_router_key* key) {
  struct vx_arrival* arrival = bpf_map_lookup_elem(&own_adverts, key);
  if (arrival) arrival->last_ns = bpf_ktime_get_ns();
}

static __always_inline bool is_valid_advert(struct vrrp_message* message) {
  struct __sk_buff* skb = message->skb;
  struct vrrp_header header;
  if (message->offset + message->length > skb->len) return false;
  if (bpf_skb_load_bytes(skb, message->offset, &header, sizeof(header))) return false;
  const struct vx_router_key key = {skb->ifindex, message->ip_version, header.vrid};
  const struct vx_vrid* vrid = bpf_map_lookup_elem(&vrids, &key);
  if (!vrid || message->ttl < vrid->least_ttl) return false;

  const __u8 version = header.version_type >> 4;
  const __u8 type = header.version_type & 0xf;
  if (version != vrid->version || type < 1 || type > VRRP_CHALLENGE || !header.interval)
    return false;
  const __u64 least = sizeof(header) + header.addresses * (message->ip_version == 4 ? 4UL : 16UL);
  const bool is_signed = message->length >= least + VRRP_SIGNATURE;
  if (!is_signed && (vrid->needs_signature || type == VRRP_CHALLENGE)) return false;
  const __u32 length = message->length - (is_signed ? VRRP_SIGNATURE : 0);
  const __u64 most = least + (type == VRRP_CHALLENGE ? VRRP_CHALLENGE_BODY : VRRP_MAX_TRAILER);
  if (length < least || length > most) return false;
  // Over IPv4 the checksum leaves the signature out, even from the pseudo-header's length.
  if (is_signed && message->ip_version == 4) {
    message->length = length;
    message->pseudo_header_sum += (__u16)~bpf_htons(VRRP_SIGNATURE);
  }

  bpf_loop((message->length + CHECKSUM_CHUNK - 1) / CHECKSUM_CHUNK, sum_chunk, message, 0);
  if (fold(message->sum + message->pseudo_header_sum) != 0xffff &&
      (message->ip_version != 4 || fold(message->sum) != 0xffff))
    return false;
  if (type == 1) note_arrival(&key);
  return true;
}

static __always_inline bool within_rate_limit(void) {
  return take_ration(&ration, JUNK_GAP_NS, JUNK_BURST_NS) || REJECT(junk_adverts_shed);
}

static __always_inline bool filter_ipv4_advert(struct __sk_buff* skb) {
  struct iphdr ip;
  if (bpf_skb_load_bytes(skb, 0, &ip, sizeof(ip)) || ip.protocol != VRRP_PROTOCOL) return false;
  struct vx_address source;
  struct vx_address destination;
  map_ipv4(&source, ip.saddr);
  map_ipv4(&destination, ip.daddr);
  const __u16 length = (__u16)(bpf_ntohs(ip.tot_len) - sizeof(ip));
  struct vrrp_message message = {
      .skb = skb,
      .pseudo_header_sum = pseudo_header_sum(&source, &destination, VRRP_PROTOCOL, length),
      .offset = sizeof(ip),
      .length = length,
      .ip_version = 4,
      .ttl = ip.ttl,
  };
  const bool plain = is_plain_ipv4(&ip) && fold(sum_of(&ip, sizeof(ip))) == 0xffff;
  return (plain && is_valid_advert(&message)) || within_rate_limit();
}

static __always_inline bool filter_ipv6_advert(struct __sk_buff* skb) {
  struct ipv6hdr ip;
  if (bpf_skb_load_bytes(skb, 0, &ip, sizeof(ip))) return false;
  if (ip.nexthdr != VRRP_PROTOCOL) {
    return skip_extensions(skb, 0, ip.nexthdr).protocol == VRRP_PROTOCOL && within_rate_limit();
  }
  const __u16 length = bpf_ntohs(ip.payload_len);
  struct vrrp_message message = {
      .skb = skb,
      .pseudo_header_sum =
          pseudo_header_sum((void*)&ip.saddr, (void*)&ip.daddr, VRRP_PROTOCOL, length),
      .offset = sizeof(ip),
      .length = length,
      .ip_version = 6,
      .ttl = ip.hop_limit,
  };
  return is_valid_advert(&message) || within_rate_limit();
}

static __always_inline bool filter_advert(struct __sk_buff* skb) {
  if (skb->pkt_type >= PACKET_OTHERHOST) return false;
  return skb->protocol == bpf_htons(ETH_P_IP) ? filter_ipv4_advert(skb) : filter_ipv6_advert(skb);
}
