// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Helpers for IP addresses, headers and checksums.
#pragma once

#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>

#include "maps.h"

enum {
  VRRP_PROTOCOL = 112,
  ON_LINK_TTL = 255,
  NETWORK_CONTROL_TOS = 0xc0,  // DSCP CS6

  IPV4_DONT_FRAGMENT = 0x4000,
  IPV4_FRAGMENT_MASK = 0x3fff,
  IPV4_FRAGMENT_OFFSET = 0x1fff,

  IPV6_FRAGMENT_OFFSET = 0xfff8,
  IPV6_MAX_EXTENSIONS = 4,
};

#define COPY(to, from) __builtin_memcpy(&(to), &(from), sizeof(to))

// Addresses and headers are read a word at a time, whatever their declared type.
typedef __u32 __attribute__((may_alias)) word_t;

static __always_inline const word_t* words(const void* data) { return data; }

static __always_inline void map_ipv4(struct vx_address* address, __be32 ipv4) {
  word_t* word = (word_t*)address;
  word[0] = 0;
  word[1] = 0;
  word[2] = bpf_htonl(0xffff);
  word[3] = ipv4;
}

static __always_inline bool is_ipv4(const struct vx_address* address) {
  const word_t* word = words(address);
  return (word[0] | word[1]) == 0 && word[2] == bpf_htonl(0xffff);
}

static __always_inline bool is_link_local_ipv6(const struct vx_address* address) {
  return address->bytes[0] == 0xfe && (address->bytes[1] & 0xc0) == 0x80;
}

static __always_inline bool is_unspecified(const struct vx_address* address) {
  const word_t* word = words(address);
  return (word[0] | word[1] | word[2] | word[3]) == 0;
}

static __always_inline bool same_address(const struct vx_address* a, const struct vx_address* b) {
  const word_t* x = words(a);
  const word_t* y = words(b);
  return x[0] == y[0] && x[1] == y[1] && x[2] == y[2] && x[3] == y[3];
}

/// Whether no single host can have this address: unspecified, loopback, multicast or reserved.
static __always_inline bool is_martian(const struct vx_address* address) {
  if (is_ipv4(address)) {
    const __u8 first = address->bytes[12];
    return first == 0 || first == 127 || first >= 224;
  }
  return address->bytes[0] == 0xff || words(address)[0] == 0;
}

static __always_inline bool is_group_mac(const struct vx_mac* mac) { return mac->bytes[0] & 1; }

/// Whether the packet is unfragmented and has no options.
static __always_inline bool is_plain_ipv4(const struct iphdr* ip) {
  return ip->ihl == 5 && !(ip->frag_off & bpf_htons(IPV4_FRAGMENT_MASK));
}

static __always_inline bool is_extension_header(__u8 protocol) {
  return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
         protocol == IPPROTO_FRAGMENT || protocol == IPPROTO_DSTOPTS;
}

struct upper_layer {
  __u32 offset;
  __u8 protocol;  // IPPROTO_NONE if its header is not in this packet.
  bool is_fragment;
};

/// Finds the upper-layer header behind the extension headers of the IPv6 packet at `start`.
static __always_inline struct upper_layer skip_extensions(struct __sk_buff* skb, __u32 start,
                                                          __u8 next_header) {
  struct upper_layer upper = {.offset = start + sizeof(struct ipv6hdr), .protocol = next_header};
  for (int i = 0; i < IPV6_MAX_EXTENSIONS && is_extension_header(upper.protocol); i++) {
    struct {
      __u8 next_header;
      __u8 units;  // The length in units of 8 bytes, not counting the first 8.
      __be16 fragment;
    } header = {.next_header = IPPROTO_NONE};
    const bool is_fragment = upper.protocol == IPPROTO_FRAGMENT;
    const bool absent = bpf_skb_load_bytes(skb, upper.offset, &header, sizeof(header)) ||
                        (is_fragment && (header.fragment & bpf_htons(IPV6_FRAGMENT_OFFSET)));
    upper.protocol = absent ? IPPROTO_NONE : header.next_header;
    upper.offset += is_fragment ? 8 : (header.units + 1U) * 8;
    upper.is_fragment |= is_fragment;
  }
  return upper;
}

/// The unfolded Internet checksum of `size` bytes, a constant multiple of four.
static __always_inline __u64 sum_of(const void* data, const __u32 size) {
  __u64 sum = 0;
#pragma unroll
  for (__u32 i = 0; i < size / 4; i++) sum += words(data)[i];
  return sum;
}

static __always_inline __u16 fold(__u64 sum) {
  sum = (sum & 0xffffffff) + (sum >> 32);
  sum = (sum & 0xffff) + (sum >> 16);
  sum = (sum & 0xffff) + (sum >> 16);
  return (__u16)(sum + (sum >> 16));
}

/// Works for both families, because the 0xffff in a mapped IPv4 address is zero in one's
/// complement.
static __always_inline __u64 pseudo_header_sum(const struct vx_address* source,
                                               const struct vx_address* destination, __u8 protocol,
                                               __u16 length) {
  return sum_of(source, sizeof(*source)) + sum_of(destination, sizeof(*destination)) +
         bpf_htons(protocol) + bpf_htons(length);
}

static __always_inline void fill_ipv6(struct ipv6hdr* ip, const struct vx_address* source,
                                      const struct vx_address* destination, __u8 protocol,
                                      __u16 length, __u8 tos) {
  *(word_t*)ip = bpf_htonl(6U << 28 | (__u32)tos << 20);
  ip->payload_len = bpf_htons(length);
  ip->nexthdr = protocol;
  ip->hop_limit = ON_LINK_TTL;
  COPY(ip->saddr, *source);
  COPY(ip->daddr, *destination);
}
