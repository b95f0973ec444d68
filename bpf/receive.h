// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Handles a packet for one of our BFD sessions: finds the session, checks the packet, and answers a
// Poll.
#pragma once

#include "sequence.h"
#include "watch.h"

/// RFC 5883 differs from single-hop only in its port and its TTL.
static __always_inline bool is_multihop(const struct datagram* in) {
  return in->body.udp.dest == bpf_htons(MULTIHOP_PORT);
}

static __always_inline enum vx_session_kind kind_for(const struct datagram* in) {
  if (is_multihop(in)) return VX_SINGLE_HOP;
  if (in->body.udp.dest != bpf_htons(BFD_PORT)) return VX_INITIATOR;
  return in->body.bfd.state_flags & BFD_MULTIPOINT ? VX_TAIL : VX_SINGLE_HOP;
}

/// Finds the packet's session, or returns 0 (RFC 5881 section 3, RFC 8562 section 5.13.2).
static __always_inline __u32 session_id(const struct packet_context* packet,
                                        const struct datagram* in, enum vx_session_kind kind) {
  const struct vx_bfd_packet* bfd = &in->body.bfd;
  struct vx_origin origin = {.ifindex = packet->ifindex, .source = in->source};
  const bool is_named = kind == VX_INITIATOR || (kind == VX_SINGLE_HOP && bfd->your_discriminator);
  if (is_named) return bpf_ntohl(bfd->your_discriminator);
  // The same addresses may also be in use on a VLAN, and XDP cannot see a tag that the NIC has
  // stripped. So the look-up by address is left to TC ingress.
  if (packet->is_xdp) return 0;
  if (kind == VX_TAIL) {
    origin.discriminator = bpf_ntohl(bfd->my_discriminator);
  } else if (controller_is_gone(0)) {
    // Our controller is gone, so the peer's new session may be meant for another BFD daemon on this
    // host.
    return 0;
  } else {
    origin.destination = in->destination;
  }
  const __u32* id = bpf_map_lookup_elem(&origins, &origin);
  return id ? *id : 0;
}

/// RFC 7880 section 7.3.3, RFC 7881 section 5.1.
static __always_inline bool reply_valid(const struct datagram* in,
                                        const struct vx_session* session) {
  const struct vx_bfd_packet* bfd = &in->body.bfd;
  if (bfd->state_flags & BFD_DEMAND) return REJECT(bad_demand);
  if (in->body.udp.dest != bpf_htons(session->local_port)) return REJECT(bad_port);
  if (!same_address(&in->destination, &session->local)) return REJECT(bad_destination);
  if (!same_address(&in->source, &session->peer)) return REJECT(bad_source);
  if (bfd->my_discriminator != session->packet.your_discriminator) return REJECT(bad_field);
  if (state_of(bfd) != BFD_STATE_UP && state_of(bfd) != BFD_STATE_ADMIN_DOWN)
    return REJECT(bad_field);
  return true;
}

/// RFC 5880 section 6.8.6. The source address is not checked because it may change (section 6.3),
/// and the sender may choose any source port.
static __always_inline bool single_hop_valid(const struct datagram* in,
                                             const struct vx_session* session) {
  const struct vx_bfd_packet* bfd = &in->body.bfd;
  const bool down = state_of(bfd) == BFD_STATE_DOWN || state_of(bfd) == BFD_STATE_ADMIN_DOWN;
  if (bfd->your_discriminator == 0 && !down) return REJECT(bad_field);
  if (is_ipv4(&in->destination) != is_ipv4(&session->local)) return REJECT(bad_destination);
  return true;
}

/// The destinations of draft-ietf-rtgwg-vrrp-p2mp-bfd section 2.1.
static __always_inline bool is_multipoint_path(const struct vx_address* destination,
                                               const struct vx_session* session) {
  const word_t* word = words(destination);
  const __u32 last = bpf_ntohl(word[3]);
  if (is_ipv4(destination)) {
    return last == 0xe0000012 || last == 0xffffffff ||
           same_address(destination, &session->broadcast);
  }
  return word[0] == bpf_htonl(0xff020000) && (word[1] | word[2]) == 0 &&
         (last == 0x12 || last == 1);
}

/// RFC 8562 sections 5.5 and 5.13.2.
static __always_inline bool multipoint_valid(const struct datagram* in,
                                             const struct vx_session* session) {
  const struct vx_bfd_packet* bfd = &in->body.bfd;
  if (bfd->your_discriminator != 0 || state_of(bfd) == BFD_STATE_INIT) return REJECT(bad_field);
  if (bfd->desired_min_tx_us == 0) return REJECT(bad_field);
  if (!is_multipoint_path(&in->destination, session)) return REJECT(bad_destination);
  return true;
}

static __always_inline bool valid_for(const struct packet_context* packet, struct datagram* in,
                                      const struct vx_session* session) {
  if (!datagram_valid(packet, in, session->kind == VX_TAIL, session->max_hops)) return false;
  if (session->kind == VX_INITIATOR) return reply_valid(in, session);
  return session->kind == VX_TAIL ? multipoint_valid(in, session) : single_hop_valid(in, session);
}

/// The Final repeats the packet that the pacer last sent, not the session's current packet. The
/// current packet may promise a shorter interval, which the pacer cannot keep to until it next
/// wakes.
static __always_inline enum verdict answer_poll(struct datagram* poll, __u32 id,
                                                const struct vx_session* session,
                                                const struct vx_watch* watch) {
  if (!watch->last_sent_ns || bpf_ktime_get_ns() >= session->lease_end_ns) return VERDICT_DROP;
  const __be32 asker = poll->body.bfd.my_discriminator;
  address_to_peer(poll, session);
  poll->body.bfd = watch->said;
  poll->body.bfd.state_flags = (__u8)(watch->said.state_flags & ~BFD_POLL) | BFD_FINAL;
  poll->body.bfd.your_discriminator = asker;
  return sign_for_session(poll, id, session->key_set) ? VERDICT_REPLY : VERDICT_DROP;
}

static __always_inline enum verdict receive_for_session(const struct packet_context* packet,
                                                        struct datagram* in) {
  const enum vx_session_kind kind = kind_for(in);
  const __u32 id = session_id(packet, in, kind);
  // This comes before it is needed, so that the CPU fetches it while the session is looked up.
  struct vx_watch* watch = find_watch(id);
  struct vx_session copy;
  const struct vx_session* session = &copy;
  if (!read_session(id, &copy) || session->kind != kind || session->ifindex != packet->ifindex)
    return VERDICT_PASS;
  // The peer may be given `max_hops` before this host is, and then uses the multihop port. So a
  // packet that carries our discriminator is accepted on either port.
  if (is_multihop(in) && !session->max_hops && !in->body.bfd.your_discriminator)
    return VERDICT_PASS;
  if (!watch || !valid_for(packet, in, session)) return VERDICT_DROP;
  if (!authenticate(packet, in, id, session, watch)) return VERDICT_DROP;

  watch_received(id, session, watch, in);
  if (kind == VX_INITIATOR) {
    COUNT(replies);
    // A Poll in a reply is answered by the pacer's next probe, so that a reflector cannot control
    // our sending rate.
    return VERDICT_DROP;
  }
  COUNT(packets_received);
  const bool polled = kind == VX_SINGLE_HOP && (in->body.bfd.state_flags & BFD_POLL);
  return polled ? answer_poll(in, id, session, watch) : VERDICT_DROP;
}
