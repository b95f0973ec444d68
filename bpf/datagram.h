// SPDX-License-Identifier: MIT OR GPL-2.0-only
// A BFD Control packet with its UDP, IP and Ethernet headers: parsing, checking and building.
#pragma once

#include <linux/udp.h>

#include "inet.h"
#include "packet_context.h"

enum {
  BFD_PORT = 3784,
  MULTIHOP_PORT = 4784,
  SBFD_PORT = 7784,
  BFD_VERSION = 1,
  FLOW_LABEL_MASK = 0xfffff,
  BFD_MAX_PADDING = 64,  // What may follow the 24 mandatory bytes.

  BFD_STATE_MASK = 0xc0,
  BFD_STATE_ADMIN_DOWN = 0x00,
  BFD_STATE_DOWN = 0x40,
  BFD_STATE_INIT = 0x80,
  BFD_STATE_UP = 0xc0,
  BFD_POLL = 0x20,
  BFD_FINAL = 0x10,
  BFD_AUTHENTICATED = 0x04,
  BFD_DEMAND = 0x02,
  BFD_MULTIPOINT = 0x01,
  BFD_DIAGNOSTIC_ADMIN_DOWN = 7,
};

struct udp_bfd {
  struct udphdr udp;
  struct vx_bfd_packet bfd;
};

/// What a packet's IPv4 Identification or IPv6 Flow Label says.
enum mark { MARK_NONE, MARK_VRRP_XDP, MARK_SOLE_PROBER };

struct datagram {
  struct vx_address source;
  struct vx_address destination;
  struct udp_bfd body;
  struct vx_mac source_mac;
  struct vx_mac destination_mac;
  // These are set only in a received datagram, and in an answer that is made from it.
  __u16 body_offset;
  __u16 ip_payload_length;
  __u8 ttl;
  bool ip_checksum_good;
  bool checksum_unfinished;
  __u8 mark;  // enum mark
};

static __always_inline __u8 mark_of(__u32 field) {
  if (field == VX_PACKET_MARK) return MARK_VRRP_XDP;
  return field == VX_SOLE_PROBER_MARK ? MARK_SOLE_PROBER : MARK_NONE;
}

static __always_inline __u8 state_of(const struct vx_bfd_packet* bfd) {
  return bfd->state_flags & BFD_STATE_MASK;
}

/// Renewals and promises (renewal.h) count as BFD.
static __always_inline bool is_bfd(const struct udphdr* udp) {
  return udp->dest == bpf_htons(BFD_PORT) || udp->dest == bpf_htons(MULTIHOP_PORT) ||
         udp->dest == bpf_htons(SBFD_PORT) || udp->source == bpf_htons(SBFD_PORT) ||
         udp->dest == bpf_htons(VX_LEASE_PORT) || udp->source == bpf_htons(VX_LEASE_PORT);
}

/// Counts a BFD packet that is left to the stack, and evaluates to false. TC ingress sees whatever
/// XDP passes, so only TC counts, or the packet would be counted twice.
#define COUNT_PASSED(packet, reason)      \
  ({                                      \
    if (!(packet)->is_xdp) COUNT(reason); \
    false;                                \
  })

static __always_inline bool is_bfd_at(const struct packet_context* packet, __u32 offset) {
  struct udphdr udp;
  return packet_load(packet, offset, &udp, sizeof(udp)) == 0 && is_bfd(&udp);
}

static __always_inline void note_unusual_ipv4(const struct packet_context* packet,
                                              const struct iphdr* ip) {
  if (packet->is_xdp || (ip->frag_off & bpf_htons(IPV4_FRAGMENT_OFFSET))) return;
  const bool is_fragment = ip->frag_off & bpf_htons(IPV4_FRAGMENT_MASK);
  if (!is_bfd_at(packet, packet->ip_offset + ip->ihl * 4U)) return;
  if (is_fragment) COUNT(fragment);
  if (!is_fragment) COUNT(ip_options);
}

static __always_inline void note_unusual_ipv6(const struct packet_context* packet,
                                              __u8 next_header) {
  if (packet->is_xdp || !is_extension_header(next_header)) return;
  const struct upper_layer upper = skip_extensions(packet->context, packet->ip_offset, next_header);
  if (upper.protocol != IPPROTO_UDP || !is_bfd_at(packet, upper.offset)) return;
  if (upper.is_fragment) COUNT(fragment);
  if (!upper.is_fragment) COUNT(extension_header);
}

static __always_inline bool parse_ipv4(const struct packet_context* packet, struct datagram* in) {
  const struct iphdr* ip = packet->data + packet->ip_offset;
  const struct udp_bfd* body = (const void*)(ip + 1);
  if ((const void*)&body->bfd > packet->data_end) return false;
  if (ip->protocol != IPPROTO_UDP || ip->version != 4) return false;
  if (!is_plain_ipv4(ip)) {
    note_unusual_ipv4(packet, ip);
    return false;
  }
  if (!is_bfd(&body->udp)) return false;
  if ((const void*)(body + 1) > packet->data_end) return COUNT_PASSED(packet, truncated);

  map_ipv4(&in->source, ip->saddr);
  map_ipv4(&in->destination, ip->daddr);
  in->body = *body;
  in->body_offset = (__u16)(packet->ip_offset + sizeof(*ip));
  in->ip_payload_length = (__u16)(bpf_ntohs(ip->tot_len) - sizeof(*ip));
  in->ttl = ip->ttl;
  in->mark = mark_of(bpf_ntohs(ip->id));
  in->ip_checksum_good = fold(sum_of(ip, sizeof(*ip))) == 0xffff;
  return true;
}

static __always_inline bool parse_ipv6(const struct packet_context* packet, struct datagram* in) {
  const struct ipv6hdr* ip = packet->data + packet->ip_offset;
  const struct udp_bfd* body = (const void*)(ip + 1);
  if ((const void*)&body->bfd > packet->data_end) return false;
  if (ip->nexthdr != IPPROTO_UDP) {
    note_unusual_ipv6(packet, ip->nexthdr);
    return false;
  }
  if (!is_bfd(&body->udp) || ip->version != 6) return false;
  if ((const void*)(body + 1) > packet->data_end) return COUNT_PASSED(packet, truncated);

  COPY(in->source, ip->saddr);
  COPY(in->destination, ip->daddr);
  in->body = *body;
  in->body_offset = (__u16)(packet->ip_offset + sizeof(*ip));
  in->ip_payload_length = bpf_ntohs(ip->payload_len);
  in->ttl = ip->hop_limit;
  in->mark = mark_of(bpf_ntohl(*words(ip)) & FLOW_LABEL_MASK);
  in->ip_checksum_good = true;
  return !is_ipv4(&in->destination);  // A mapped address must not pass for IPv4.
}

/// Returns false unless the frame is BFD. Packets that are fragments, or have IP options or
/// extension headers, are left to the stack.
static __always_inline bool datagram_parse(const struct packet_context* packet,
                                           struct datagram* in) {
  __be16 protocol = 0;
  if (packet->is_tunnel) {
    protocol = (__be16)((struct __sk_buff*)packet->context)->protocol;
  } else {
    const struct ethhdr* ethernet = packet->data;
    if ((const void*)(ethernet + 1) > packet->data_end) return false;
    protocol = ethernet->h_proto;
  }
  if (protocol == bpf_htons(ETH_P_IP)) {
    if (!parse_ipv4(packet, in)) return false;
  } else if (protocol != bpf_htons(ETH_P_IPV6) || !parse_ipv6(packet, in)) {
    return false;
  }
  if (packet->is_tunnel) {
    in->source_mac = (struct vx_mac){};
  } else {
    COPY(in->source_mac, ((const struct ethhdr*)packet->data)->h_source);
  }
  in->checksum_unfinished = false;
  return true;
}

static __always_inline bool udp_checksum_good(const struct packet_context* packet,
                                              struct datagram* in, __u16 length) {
  if (in->body.udp.check == 0) return is_ipv4(&in->destination);
  const __u64 pseudo = pseudo_header_sum(&in->source, &in->destination, IPPROTO_UDP, length);
  __u64 sum = pseudo + sum_of(&in->body, sizeof(in->body));

  if (length > sizeof(in->body)) {
    const __u32 size = proven_size(length - sizeof(in->body), BFD_MAX_PADDING);
    __u32 padding[BFD_MAX_PADDING / 4] = {};
    if (packet_load(packet, in->body_offset + sizeof(in->body), padding, size)) return false;
    sum += sum_of(padding, sizeof(padding));
  }
  if (fold(sum) == 0xffff) return true;
  // Over veth or virtio, a sender with checksum offload leaves just the pseudo-header's sum.
  in->checksum_unfinished = in->body.udp.check == fold(pseudo);
  return in->checksum_unfinished;
}

/// The checks common to every session (RFC 5880 section 6.8.6). Counts the first that fails.
static __always_inline bool datagram_valid(const struct packet_context* packet, struct datagram* in,
                                           bool multipoint, __u32 max_hops) {
  const struct vx_bfd_packet* bfd = &in->body.bfd;
  const __u16 length = bpf_ntohs(in->body.udp.len);
  if (in->body_offset + in->ip_payload_length > packet->length) return REJECT(bad_length);
  if (length > in->ip_payload_length || length < sizeof(in->body)) return REJECT(bad_length);
  if (length > sizeof(in->body) + BFD_MAX_PADDING) return REJECT(bad_length);
  if (!in->ip_checksum_good || !udp_checksum_good(packet, in, length)) return REJECT(bad_checksum);
  if (in->ttl + max_hops < ON_LINK_TTL) return REJECT(bad_ttl);
  if (bfd->version_diagnostic >> 5 != BFD_VERSION) return REJECT(bad_version);
  if (bfd->length < sizeof(*bfd)) return REJECT(bad_length);
  if (bfd->length > length - sizeof(struct udphdr)) return REJECT(bad_length);
  if (bfd->detect_mult == 0 || bfd->my_discriminator == 0) return REJECT(bad_field);
  if (!(bfd->state_flags & BFD_MULTIPOINT) != !multipoint) return REJECT(bad_field);
  return true;
}

struct frame {
  __u16 unused;  // Aligns the IP header, because the verifier demands aligned stack access.
  struct ethhdr ethernet;
  union {
    struct {
      struct iphdr ip;
      struct udp_bfd body;
    } v4;
    struct {
      struct ipv6hdr ip;
      struct udp_bfd body;
    } v6;
  };
};

enum {
  FRAME_SIZE_IPV4 = ETH_HLEN + sizeof(struct iphdr) + sizeof(struct udp_bfd),
  FRAME_SIZE_IPV6 = ETH_HLEN + sizeof(struct ipv6hdr) + sizeof(struct udp_bfd),
};

/// Replaces the current frame with one built from the addresses, ports and BFD packet in `out`. If
/// that has been signed, its section is in the scratch space.
static __always_inline long datagram_write(const struct packet_context* packet,
                                           struct datagram* out) {
  const bool is_signed = out->body.bfd.state_flags & BFD_AUTHENTICATED;
  struct vx_scratch* scratch = is_signed ? only_value(&own_scratch) : NULL;
  struct vx_bfd_auth* section = scratch ? &scratch->section : NULL;
  const __u16 length = sizeof(out->body) + (section ? sizeof(*section) : 0);
  const __u64 pseudo = pseudo_header_sum(&out->source, &out->destination, IPPROTO_UDP, length);
  out->body.udp.len = bpf_htons(length);
  out->body.udp.check = 0;
  const __u16 checksum = (__u16)~fold(pseudo + sum_of(&out->body, sizeof(out->body)) +
                                      (section ? sum_of(section, sizeof(*section)) : 0));
  out->body.udp.check = checksum ? checksum : 0xffff;
  // At TC the buffer keeps the sender's request for checksum offload. Whatever completes the
  // checksum later expects to find just the pseudo-header's sum here.
  if (out->checksum_unfinished && !packet->is_xdp) out->body.udp.check = fold(pseudo);

  const struct vx_marking* marking = only_value(&own_marking);
  const __u8 tos = marking ? (__u8)marking->tos : NETWORK_CONTROL_TOS;
  const __u16 mark = out->mark == MARK_SOLE_PROBER ? VX_SOLE_PROBER_MARK : VX_PACKET_MARK;
  struct frame frame = {};
  KEEP_WHOLE(out);
  COPY(frame.ethernet.h_source, out->source_mac);
  COPY(frame.ethernet.h_dest, out->destination_mac);
  if (!is_ipv4(&out->source)) {
    frame.ethernet.h_proto = bpf_htons(ETH_P_IPV6);
    fill_ipv6(&frame.v6.ip, &out->source, &out->destination, IPPROTO_UDP, length, tos);
    *(word_t*)&frame.v6.ip |= bpf_htonl(mark);
    frame.v6.body = out->body;
    return packet_replace(packet, &frame.ethernet, FRAME_SIZE_IPV6, section);
  }
  frame.ethernet.h_proto = bpf_htons(ETH_P_IP);
  frame.v4.ip = (struct iphdr){
      .version = 4,
      .ihl = 5,
      .tos = tos,
      .tot_len = bpf_htons((__u16)(sizeof(frame.v4.ip) + length)),
      .id = bpf_htons(mark),
      .frag_off = bpf_htons(IPV4_DONT_FRAGMENT),
      .ttl = ON_LINK_TTL,
      .protocol = IPPROTO_UDP,
  };
  frame.v4.ip.saddr = words(&out->source)[3];
  frame.v4.ip.daddr = words(&out->destination)[3];
  frame.v4.ip.check = (__u16)~fold(sum_of(&frame.v4.ip, sizeof(frame.v4.ip)));
  frame.v4.body = out->body;
  return packet_replace(packet, &frame.ethernet, FRAME_SIZE_IPV4, section);
}
