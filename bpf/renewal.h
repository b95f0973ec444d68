// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Renewals and promises, which keep the sessions between a host and its voters alive while the
// daemons are stalled or restarting. They have the shape of BFD packets, so that they are parsed,
// signed and sent in the same way. docs/arbiter.md has the format.
#pragma once

#include "auth.h"
#include "session.h"

enum {
  LEASE_RENEWAL = BFD_POLL,
  LEASE_PROMISE = BFD_FINAL,
  RENEWALS_IN_A_LEASE = 4,
  HURRIED_RENEWALS_IN_A_LEASE = 12,
  LONGEST_HURRY_NS = 1000000000,
};

// Two stamps of 48 bits share the packet's last three words.

static __always_inline __u64 client_stamp(const struct vx_bfd_packet* packet) {
  return (__u64)bpf_ntohl(packet->desired_min_tx_us) << 16 |
         bpf_ntohl(packet->required_min_rx_us) >> 16;
}

static __always_inline __u64 voter_stamp(const struct vx_bfd_packet* packet) {
  return (__u64)(bpf_ntohl(packet->required_min_rx_us) & 0xffff) << 32 |
         bpf_ntohl(packet->required_min_echo_rx_us);
}

static __always_inline void set_stamps(struct vx_bfd_packet* packet, __u64 client, __u64 voter) {
  packet->desired_min_tx_us = bpf_htonl((__u32)(client >> 16));
  packet->required_min_rx_us = bpf_htonl((__u32)client << 16 | (__u16)(voter >> 32));
  packet->required_min_echo_rx_us = bpf_htonl((__u32)voter);
}

/// A forged packet with the right session numbers costs one digest, and crowds out nothing.
static __always_inline bool is_genuine_lease_packet(const struct packet_context* packet,
                                                    struct datagram* in) {
  if (!datagram_valid(packet, in, false, ON_LINK_TTL)) return false;
  if (!is_authenticated(in))
    return !requires_authentication(VX_LEASE_KEY_SET) || REJECT(bad_authentication);
  struct vx_scratch* scratch = load_section(packet, in, VX_LEASE_KEY_SET);
  return scratch ? verify(scratch, in, VX_LEASE_KEY_SET, true) : REJECT(bad_authentication);
}

/// The controller stops the promises by removing the client, and then reads the last promise. So
/// the promise is written first, and the client is looked up again after that. Either the
/// controller sees this promise, or it is never sent.
static __always_inline bool record_promise(__u32 id, __u64 until_boot_ns) {
  struct vx_promise* promise = bpf_map_lookup_elem(&promises, &id);
  if (!promise) return false;
  const __u64 former = promise->until_boot_ns;
  return __sync_val_compare_and_swap(&promise->until_boot_ns, former,
                                     longer(former, until_boot_ns)) == former &&
         bpf_map_lookup_elem(&clients, &id);
}

/// Only a renewal that echoes a recent answer gets a promise. Otherwise a client that cannot hear,
/// or a replay, would keep its votes for ever.
static __always_inline bool answer_renewal(struct datagram* in, __u32 id, __u64 promise_ns) {
  struct vx_bfd_packet* bfd = &in->body.bfd;
  const __u64 now_boot_ns = bpf_ktime_get_boot_ns();
  const bool is_fresh = now_boot_ns - (voter_stamp(bfd) << VX_LEASE_STAMP_SHIFT) < promise_ns;
  if (controller_is_gone(0) || (is_fresh && !record_promise(id, now_boot_ns + promise_ns)))
    return false;
  if (is_fresh) COUNT(promises_given);
  bfd->state_flags = is_fresh ? LEASE_PROMISE : 0;
  bfd->length = sizeof(*bfd);
  set_stamps(bfd, client_stamp(bfd), now_boot_ns >> VX_LEASE_STAMP_SHIFT);

  const struct vx_address client = in->source;
  const struct vx_mac client_mac = in->source_mac;
  in->source = in->destination;
  in->destination = client;
  in->source_mac = in->destination_mac;
  in->destination_mac = client_mac;
  in->body.udp.dest = in->body.udp.source;
  in->body.udp.source = bpf_htons(VX_LEASE_PORT);
  return true;
}

/// The lease counts from when the renewal was sent, so a promise that was delayed, duplicated or
/// replayed gives nothing that the voter has not given.
static __always_inline void note_answer(__u32 id, const struct vx_bfd_packet* bfd, __u64 lease_ns) {
  struct vx_lease* lease = bpf_map_lookup_elem(&leases, &id);
  const __u64 sent_boot_ns = client_stamp(bfd) << VX_LEASE_STAMP_SHIFT;
  const __u64 now_boot_ns = bpf_ktime_get_boot_ns();
  if (!lease || sent_boot_ns > now_boot_ns || voter_stamp(bfd) < lease->voter_stamp) return;
  lease->voter_stamp = voter_stamp(bfd);
  if (!(bfd->state_flags & LEASE_PROMISE) || sent_boot_ns + lease_ns <= lease->until_boot_ns)
    return;
  lease->until_boot_ns = sent_boot_ns + lease_ns;
  lease->rtt_ns = now_boot_ns - sent_boot_ns;
  COUNT(promises_received);
}

/// Returns the lease of the packet's session, or 0 if it is none of ours.
static __always_inline __u64 lease_length_ns(const struct vx_bfd_packet* bfd) {
  const __u32 client_id = bpf_ntohl(bfd->my_discriminator);
  const __u32 voter_id = bpf_ntohl(bfd->your_discriminator);
  if (bfd->version_diagnostic != BFD_VERSION << 5) return 0;
  if (bfd->state_flags & LEASE_RENEWAL) {
    const struct vx_client* client = bpf_map_lookup_elem(&clients, &voter_id);
    return client && client->client == client_id ? (__u64)client->lease_us * NS_PER_US : 0;
  }
  const struct vx_renewal* renewal = bpf_map_lookup_elem(&renewals, &client_id);
  return renewal && renewal->voter == voter_id ? (__u64)renewal->lease_us * NS_PER_US : 0;
}

/// The other messages on this port are left to the controller. An answer is signed with the key of
/// the renewal, which is still in the scratch section.
static __always_inline enum verdict receive_lease_packet(const struct packet_context* packet,
                                                         struct datagram* in) {
  const struct vx_bfd_packet* bfd = &in->body.bfd;
  const __u64 lease_ns = lease_length_ns(bfd);
  if (!lease_ns) return VERDICT_PASS;
  const bool is_signed = is_authenticated(in);
  if (!is_genuine_lease_packet(packet, in)) return VERDICT_DROP;
  if (!(bfd->state_flags & LEASE_RENEWAL)) {
    note_answer(bpf_ntohl(bfd->my_discriminator), bfd, lease_ns);
    return VERDICT_DROP;
  }
  if (!packet->is_tunnel) packet_load(packet, 0, &in->destination_mac, ETH_ALEN);
  if (is_group_mac(&in->destination_mac) && !packet->is_tunnel) return VERDICT_DROP;
  if (!answer_renewal(in, bpf_ntohl(bfd->your_discriminator), lease_ns / 100 * VX_PROMISE_PERCENT))
    return VERDICT_DROP;
  if (!is_signed) return VERDICT_REPLY;
  struct vx_scratch* scratch = only_value(&own_scratch);
  return scratch && sign(scratch, in, VX_LEASE_KEY_SET) ? VERDICT_REPLY : VERDICT_DROP;
}

/// Renewals come faster once one has gone unanswered, until the voter is evidently away.
static __always_inline __u64 renewal_gap_ns(const struct vx_renewal* renewal,
                                            const struct vx_lease* lease, __u64 now_boot_ns) {
  const __u64 lease_ns = (__u64)renewal->lease_us * NS_PER_US;
  const bool is_hurried = lease->until_boot_ns < now_boot_ns + lease_ns * 5 / 8 &&
                          now_boot_ns < lease->until_boot_ns + LONGEST_HURRY_NS;
  return is_hurried ? lease_ns / HURRIED_RENEWALS_IN_A_LEASE : lease_ns / RENEWALS_IN_A_LEASE;
}

/// Returns false if the renewal cannot be signed.
static __always_inline bool make_renewal(struct datagram* out, __u32 id,
                                         const struct vx_renewal* renewal,
                                         const struct vx_lease* lease, __u64 now_boot_ns) {
  out->source = renewal->local;
  out->destination = renewal->peer;
  out->source_mac = renewal->local_mac;
  out->destination_mac = renewal->next_hop_mac;
  out->body.udp.source = bpf_htons(VX_LEASE_PORT);
  out->body.udp.dest = bpf_htons((__u16)renewal->peer_port);
  out->body.bfd = (struct vx_bfd_packet){
      .version_diagnostic = BFD_VERSION << 5,
      .state_flags = LEASE_RENEWAL,
      .detect_mult = 1,
      .length = sizeof(out->body.bfd),
      .my_discriminator = bpf_htonl(id),
      .your_discriminator = bpf_htonl(renewal->voter),
  };
  set_stamps(&out->body.bfd, now_boot_ns >> VX_LEASE_STAMP_SHIFT, lease->voter_stamp);

  const __u32 key_set = VX_LEASE_KEY_SET;
  const struct vx_key_set* set = bpf_map_lookup_elem(&own_keys, &key_set);
  struct vx_scratch* scratch = only_value(&own_scratch);
  if (!set || !set->signs || !scratch) return true;
  scratch->section.key_id = (__u8)set->keys[0].id;
  scratch->section.sequence = 0;  // The stamps show whether a packet is new.
  return sign(scratch, out, key_set);
}
