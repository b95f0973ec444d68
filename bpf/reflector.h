// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The S-BFD reflector (RFC 7880 section 7.2, RFC 7881 section 6).
#pragma once

#include "sequence.h"

static __always_inline bool source_allowed(const struct vx_address* source) {
  const struct vx_settings* set = only_value(&settings);
  if (!set || !set->filter_sources) return true;
  const struct vx_prefix host = {.length = 128, .address = *source};
  return bpf_map_lookup_elem(&allowed, &host) != NULL;
}

static __always_inline bool probe_valid(const struct datagram* in,
                                        const struct vx_reflector* reflector, __u64 now_ns) {
  // A reply is never answered, or two reflectors could answer each other for ever (RFC 7880
  // appendix A).
  if (!(in->body.bfd.state_flags & BFD_DEMAND)) return REJECT(bad_demand);
  if (in->body.udp.source == bpf_htons(SBFD_PORT)) return REJECT(bad_port);
  if (in->body.udp.source == 0) return REJECT(bad_port);
  if (!same_address(&in->destination, &reflector->address)) return REJECT(bad_destination);
  if (is_martian(&in->source) || is_group_mac(&in->source_mac)) return REJECT(bad_source);
  if (is_ipv4(&in->source) != is_ipv4(&in->destination)) return REJECT(bad_source);
  if (same_address(&in->source, &reflector->address)) return REJECT(bad_source);
  if (same_address(&in->source, &reflector->broadcast)) return REJECT(bad_source);
  if (!source_allowed(&in->source)) return REJECT(source_not_allowed);
  if (now_ns >= reflector->lease_end_ns) return REJECT(lease_ended);
  return true;
}

/// Records the prober, so that `status` on the Active can show who is watching it.
static __always_inline void note_prober(const struct datagram* in, __u64 now_ns) {
  const struct vx_prober_key key = {
      .reflector = bpf_ntohl(in->body.bfd.your_discriminator),
      .address = in->source,
  };
  const struct vx_prober seen = {
      .last_probe_ns = now_ns,
      .interval_us = bpf_ntohl(in->body.bfd.desired_min_tx_us),
      .multiplier = in->body.bfd.detect_mult,
  };
  struct vx_prober* known = bpf_map_lookup_elem(&probers, &key);
  if (known) {
    *known = seen;
  } else {
    bpf_map_update_elem(&probers, &key, &seen, BPF_ANY);
  }
}

/// Detect Mult and Desired Min TX Interval stay as they came (RFC 7880 section 7.2.2).
static __always_inline void make_reply(struct datagram* probe,
                                       const struct vx_reflector* reflector) {
  probe->destination = probe->source;
  probe->source = reflector->address;
  probe->destination_mac = probe->source_mac;
  probe->source_mac = reflector->mac;
  probe->body.udp.dest = probe->body.udp.source;
  probe->body.udp.source = bpf_htons(SBFD_PORT);
  probe->mark = reflector->has_one_prober ? MARK_SOLE_PROBER : MARK_VRRP_XDP;

  struct vx_bfd_packet* bfd = &probe->body.bfd;
  const __be32 initiator = bfd->my_discriminator;
  const bool polled = bfd->state_flags & BFD_POLL;
  bfd->version_diagnostic = BFD_VERSION << 5;
  bfd->state_flags = BFD_STATE_UP;
  if (reflector->admin_down) {
    bfd->version_diagnostic |= BFD_DIAGNOSTIC_ADMIN_DOWN;
    bfd->state_flags = BFD_STATE_ADMIN_DOWN;
  }
  if (polled) bfd->state_flags |= BFD_FINAL;
  bfd->length = sizeof(*bfd);
  bfd->my_discriminator = bfd->your_discriminator;
  bfd->your_discriminator = initiator;
  bfd->required_min_rx_us = bpf_htonl(reflector->required_min_rx_us);
  bfd->required_min_echo_rx_us = 0;
}

static __always_inline enum verdict reflect(const struct packet_context* packet,
                                            struct datagram* in) {
  const __u32 discriminator = bpf_ntohl(in->body.bfd.your_discriminator);
  struct vx_reflector* shared = bpf_map_lookup_elem(&reflectors, &discriminator);
  if (!shared) return VERDICT_PASS;
  struct vx_reflector copy;
  const struct vx_reflector* reflector = &copy;
  COPY_LOCKED(&copy, shared, max_hops);
  if (reflector->ifindex != packet->ifindex) return VERDICT_PASS;

  const __u64 now_ns = bpf_ktime_get_ns();
  if (!datagram_valid(packet, in, false, reflector->max_hops)) return VERDICT_DROP;
  if (!probe_valid(in, reflector, now_ns)) return VERDICT_DROP;
  const bool is_signed = is_authenticated(in);
  bool is_new = true;
  const bool is_genuine =
      is_signed ? authenticate_probe(packet, in, reflector->key_set, &is_new)
                : !requires_authentication(reflector->key_set) || REJECT(bad_authentication);
  if (!is_genuine) return VERDICT_DROP;
  if (is_new) note_prober(in, now_ns);
  make_reply(in, reflector);
  if (!is_signed) return VERDICT_REPLY;
  // The scratch section still has the probe's key and sequence number, which the reply repeats.
  struct vx_scratch* scratch = only_value(&own_scratch);
  return scratch && sign(scratch, in, reflector->key_set) ? VERDICT_REPLY : VERDICT_DROP;
}
