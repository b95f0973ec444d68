// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Keys and values of the BPF maps, shared by the kernel programs (C) and the controller (C++).
//
// Every value has one writer, the controller or the kernel. Integers are in host byte order unless
// typed __be32. Times ending in _ns are CLOCK_MONOTONIC. There is no implicit padding, because keys
// are hashed and values compared as bytes.
//
// Replacing a value frees the old one for immediate reuse under another key, while a program may
// still be reading it. So a value with a `lock` is rewritten in place (BPF_F_LOCK). A program
// copies such a value under the lock, because it could otherwise see half of an update.
#pragma once

#include <linux/bpf.h>
#include <linux/types.h>

enum {  // NOLINT(performance-enum-size): also C
  // The version covers every map's name and shape, and the meaning of each field in this folder. A
  // daemon adopts the pinned maps of its own version and of earlier versions
  // (user/state/maps/migration.h).
  VX_LAYOUT_VERSION = 4,

  VX_ROUTER_ENTRIES = 16384,
  VX_ADDRESS_ENTRIES = 65536,
  VX_SESSION_ENTRIES = 8192,
  VX_PREFIX_ENTRIES = 2048,
  VX_PROBER_ENTRIES = 1024,

  VX_KEYS_IN_A_SET = 8,
  VX_SHA1_WORDS = 5,
  VX_SHA1_ROUNDS = 80,

  VX_GAP_BUCKETS = 7,
  VX_CLIENT_SLOT_SHIFT = 20,  // A slot is 2^20 ns, about a millisecond.
  VX_CLIENT_SLOTS_IN_A_WORD = 32,
  VX_CLIENT_WORDS = 128,  // Together a little over 4 s.

  /// Our BFD packets carry this as their IPv4 Identification or IPv6 Flow Label, which a sender is
  /// free to choose (RFC 6864, RFC 6437). It tells the peer that it may confirm a silence.
  VX_PACKET_MARK = 0x5658,
  /// A reflector's replies carry this instead while only one Backup probes it.
  VX_SOLE_PROBER_MARK = 0x5659,
};

/// The upper bounds of all but the last of `vx_watch.gaps`, in thousandths of the interval.
#define VX_GAP_BOUNDS_PERMILLE(X) X(1100) X(1500) X(2000) X(3000) X(5000) X(10000)

/// The only value of `layout`. This struct is the same in every layout version. Written by the
/// controller.
struct vx_layout {
  __u64 version;
  __u64 namespace_cookie;  // Interface indexes mean nothing in another network namespace.
};

/// An IPv6 address, or an IPv4 address mapped into ::ffff:0:0/96.
struct vx_address {
  __u8 bytes[16];  // NOLINT(modernize-avoid-c-arrays): also C
} __attribute__((aligned(4)));

struct vx_mac {
  __u8 bytes[6];  // NOLINT(modernize-avoid-c-arrays): also C
};

/// A BFD Control packet as on the wire (RFC 5880 section 4.1).
struct vx_bfd_packet {
  __u8 version_diagnostic;
  __u8 state_flags;
  __u8 detect_mult;
  __u8 length;
  __be32 my_discriminator;
  __be32 your_discriminator;
  __be32 desired_min_tx_us;
  __be32 required_min_rx_us;
  __be32 required_min_echo_rx_us;
};

/// The Meticulous Keyed SHA1 section that follows an authenticated packet (RFC 5880 section 4.4).
struct vx_bfd_auth {
  __u8 type;
  __u8 length;
  __u8 key_id;
  __u8 reserved;
  __be32 sequence;
  __be32 digest[VX_SHA1_WORDS];  // NOLINT(modernize-avoid-c-arrays): also C
};

/// Key of `routers`, `vrids`, `claims` and `records`, and value of `addresses`.
struct vx_router_key {
  __u32 ifindex;
  /// The low byte is 4 or 6. The high byte is 0 on the router's own interface, and counts from 1
  /// for the other interfaces that the router has addresses on.
  __u16 ip_version;
  __u16 vrid;
};

/// Value of `routers`: the gate of one virtual router. Written by the controller.
struct vx_router {
  __u64 lease_end_ns;  // The gate is open until this time. It is 0 unless the router is Active.
  struct vx_mac mac;   // What ARP and ND give for the virtual addresses.
  struct vx_mac interface_mac;
  __u16 virtual_mac;  // Boolean: `mac` is the Virtual Router MAC.
  __u16 accept;       // Boolean: Accept_Mode.
  struct bpf_spin_lock lock;
  __u16 reserved;
  __u16 keeps_ipv6;  // Boolean: a Backup has the global IPv6 addresses on the interface too.
};

/// Value of `vrids`: what the advert filter needs to know about a router. Written by the
/// controller.
struct vx_vrid {
  __u32 least_ttl;
  __u32 version;
  __u32 needs_signature;  // Boolean.
};

/// Value of `claims`: the last ARP or ND packet in which another host claimed an address of an
/// Active router. The controller creates the entry zeroed, and then only reads it.
struct vx_claim {
  __u64 seen_ns;
  struct vx_mac mac;
  __u16 reserved;
};

/// Key of `addresses`, which leads from a virtual address to its router. Written by the controller.
struct vx_address_key {
  __u32 ifindex;
  struct vx_address address;
};

/// Value of `reflectors`, keyed by S-BFD discriminator. Written by the controller.
struct vx_reflector {
  __u64 lease_end_ns;  // Probes go unanswered after this.
  __u32 ifindex;
  __u32 required_min_rx_us;
  struct vx_address address;    // Probes must be sent to this address.
  struct vx_address broadcast;  // The IPv4 subnet's broadcast address, never a valid source.
  struct vx_mac mac;
  __u16 admin_down;  // Boolean.
  struct bpf_spin_lock lock;
  __u32 max_hops;  // How far below 255 a probe's TTL may be.
  __u32 key_set;   // A key of `own_keys`. If that has no such entry, nothing is authenticated.
  __u32 has_one_prober;  // Boolean.
};

/// Key of `probers`.
struct vx_prober_key {
  __u32 reflector;
  struct vx_address address;
};

/// Value of `probers`: an initiator that one of our reflectors has answered. Written by the kernel.
struct vx_prober {
  __u64 last_probe_ns;
  __u32 interval_us;
  __u32 multiplier;
};

/// Key of `allowed`, the prefixes whose probes are answered. Written by the controller.
struct vx_prefix {
  __u32 length;  // In bits of the mapped address.
  struct vx_address address;
};

enum vx_session_kind {  // NOLINT(performance-enum-size): also C
  VX_INITIATOR,         // S-BFD: sends probes and times the replies.
  VX_SINGLE_HOP,        // RFC 5881: sends, and times the peer's packets.
  VX_HEAD,              // RFC 8562: only sends.
  VX_TAIL,              // RFC 8562: only times.
};

/// Value of `sessions`: what to send and what to expect. Written by the controller. The key is the
/// session's My Discriminator. For a head or a tail the key is a random number from the same range.
struct vx_session {
  __u64 lease_end_ns;  // Nothing is sent after this.
  __u32 ifindex;
  __u32 interval_us;  // Between packets sent, unless a single-hop peer asks for more.
  /// The lowest interval from which a single-hop session's detection time is calculated.
  __u32 rx_interval_us;
  __u16 kind;  // enum vx_session_kind
  /// A head sends from the MAC of the router with this VRID while its gate is open. 0 means none.
  __u16 vrid;
  struct vx_address local;
  struct vx_address peer;
  struct vx_address broadcast;  // The IPv4 subnet's broadcast address, to which a head may send.
  struct vx_mac local_mac;
  struct vx_mac next_hop_mac;
  __u16 local_port;
  __u16 peer_port;
  struct vx_bfd_packet packet;
  struct bpf_spin_lock lock;
  __u32 max_hops;  // How far below 255 a received TTL may be.
  __u32 confirms;  // Boolean: it may send extra packets to confirm a silence (bpf/confirm.h).
  __u32 key_set;   // As in vx_reflector.
};

/// The only value of `roster`: the list of sessions that send packets. It saves the pacer from
/// walking empty hash buckets on each lap. A session never moves within the list, because a lap
/// could then miss it. Written by the controller.
struct vx_roster {
  __u32 length;
  __u32 sessions[VX_SESSION_ENTRIES];  // NOLINT(modernize-avoid-c-arrays): also C. 0 is a gap.
};

/// Key of `origins`, which finds the session of a packet with no Your Discriminator. Written by the
/// controller.
struct vx_origin {
  __u32 ifindex;
  __u32 discriminator;  // The head's discriminator for a tail; 0 for single-hop.
  struct vx_address source;
  struct vx_address destination;  // For single-hop; all zero for a tail.
};

/// Value of `watches`, keyed like `sessions`: a session's detection timer, and what it last sent
/// and received. The controller creates the entry zeroed, and then only reads it. The peer counts
/// as silent when expired_ns > last_received_ns.
struct vx_watch {
  struct bpf_timer timer;
  __u64 deadline_ns;  // When to look for a silence next. Written on receipt, and by the timer.

  // Written by the pacer.
  __u64 sent;
  __u64 last_sent_ns;
  __u64 gap_permille;  // The next gap as a share of the interval: the jitter.
  __u64 polls_answered;
  struct vx_bfd_packet said;  // vx_session.packet as it was last sent.

  // Written on receipt.
  __u64 received;
  __u64 last_received_ns;
  __u64 sent_at_receipt;
  __u64 polls;
  __u64 finals;
  __u64 peer_interval_us;  // The peer's Desired Min TX Interval that is in force.
  struct vx_bfd_packet heard;

  // Written by the timer, or by the pacer if the session has no timer.
  __u64 expired_ns;
  __u64 excused_ns;  // When the timer last fired so late that this host must have been paused.
  /// The value of last_received_ns when a silence last entered its final interval (bpf/watch.h).
  /// For an initiator it is written by the pacer.
  __u64 doubted_ns;

  // Written by the pacer (bpf/confirm.h).
  __u64 confirmed_ns;  // The value of last_received_ns for the silence that was last confirmed.
  __u64 confirming;    // How many extra packets were sent for that silence.
  __u64 last_confirming_ns;
  __u64 asked_ns;  // When the packet was sent whose answer can be timed, or 0.

  // Written on receipt (bpf/margin.h).
  __u64 peer_is_vrrp_xdp;  // Boolean: the last packet had VX_PACKET_MARK.
  __u64 timed_ns;          // The last value of asked_ns that went into rtt_ns.
  __u64 rtt_ns;            // Smoothed. It is 0 until an answer has been timed.
  __u64 gap_interval_ns;   // The interval that was in force after the last packet.
  __u64 longest_silence_ns;
  __u64 near_misses;
  __u64 gap_sum_permille;
  __u64 gaps[VX_GAP_BUCKETS];  // NOLINT(modernize-avoid-c-arrays): also C
  __u64 is_sole_prober;        // Boolean: the last packet had VX_SOLE_PROBER_MARK.

  /// The last value of expired_ns that may open armed gates (bpf/watch.h). Written with it.
  __u64 verdict_ns;
  __u64 swept_ns;        // The last value of verdict_ns that the pacer has acted on. Written by it.
  __u64 sent_at_expiry;  // Written with expired_ns. It is 0 if an earlier release wrote that.
};

/// Value of `sequences`, keyed like `sessions`: the sequence numbers of authenticated packets. The
/// controller creates the entry, and then only reads it.
///
/// This struct must never change. During an upgrade the old programs and the new then share the
/// map, whereas a copy would miss the numbers that were used after it was made.
struct vx_sequence {
  __u64 next_sent;    // Only the low half is sent.
  __u64 received_ns;  // When an authenticated packet was last accepted, or 0.
  __u32 received;     // That packet's number. For an initiator, it starts just below `next_sent`.
  __be32 sender;      // That packet's My Discriminator.
};

/// Key of `probe_numbers`, whose value is the highest sequence number in an initiator's
/// authenticated probes. It has no address, because the digest does not cover that. Written by the
/// kernel.
struct vx_probe_key {
  __be32 reflector;
  __be32 initiator;
};

/// The only value of `settings`. Written by the controller.
struct vx_settings {
  /// Boolean: some router has Accept_Mode off, an arbiter or `keeps_ipv6`, so TC ingress must check
  /// destination addresses.
  __u32 refuse_addresses;
  __u32 filter_sources;  // Boolean: probes are answered only from the prefixes in `allowed`.
};

/// The only value of `pacer`. Written by the controller.
struct vx_pacer {
  __u64 lease_end_ns;    // Nothing is sent after this.
  __u64 shaper_ifindex;  // The link to which the token is sent at the end of each lap.
};

/// The only value of `laps`. Written by the pacer, and reset by the controller after a repair.
struct vx_laps {
  __u64 last_ns;
  __u64 count;       // For bpftool only.
  __u64 generation;  // Identifies the token in use. Tokens of older generations are dropped.
  __u64 circling;    // Boolean: the last lap sent that token round again.
};

/// The only value of `ration`, `own_hashing` and `own_confirming`: the state of the rate limits on
/// invalid adverts, on digests of unexpected BFD packets, and on packets that confirm a silence.
/// Written by the kernel.
struct vx_ration {
  __u64 spent_until_ns;
};

// The maps whose names start with own_ are not pinned. Each daemon fills its own.

/// Value of `own_fences`, keyed like `routers`. A closed gate stops fencing this long after the
/// pacer's lease has ended, because by then the daemon is dead and its addresses have expired. A
/// gate with no entry here fences for ever. Written by the controller.
struct vx_fence {
  __u32 length_s;
};

/// Value of `own_adverts`, keyed like `vrids`. The controller creates it zeroed, then only reads
/// it.
struct vx_arrival {
  __u64 last_ns;  // When the last valid type 1 advert was queued.
  // The last verdict for which the pacer moved the router's virtual MAC, and when it did.
  __u64 verdict_ns;
  __u64 moved_ns;
};

/// Value of `own_arms`, keyed like `routers`: a Backup's gate that a verdict opens (bpf/arming.h).
/// `own_arm_list` holds these keys from index 0 on, so that the pacer can walk them. It may also
/// hold keys that are no longer armed. Written by the controller.
struct vx_arm {
  __u64 armed_ns;      // Earlier verdicts do not count.
  __u64 lease_end_ns;  // The gate is closed from this time, whatever the verdict.
  struct bpf_spin_lock lock;
  __u32 session;
};

/// Value of `own_heard`, keyed by interface index (bpf/hearing.h). The controller creates it
/// zeroed, and then only reads it.
struct vx_heard {
  __u64 last_ns;  // The last frame for this host that came while the controller was listening.
  struct vx_mac sender;
  __u16 reserved;
  /// A ring that has a bit for each time slot in which a client was served. The low half of a word
  /// holds 32 slots, and the high half says which: the first slot's number divided by 32.
  __u64 client_slots[VX_CLIENT_WORDS];  // NOLINT(modernize-avoid-c-arrays): also C
};

/// Value of `own_listening`, keyed by interface index. There is an entry only while the controller
/// wants to know whether that interface hears anything. Written by the controller.
struct vx_listening {
  __u64 deaf_since_ns;  // 0 unless the controller has found the interface deaf.
};

/// The only value of `own_listeners`. Written by the controller.
struct vx_listeners {
  __u32 count;  // Of the entries in `own_listening`.
};

struct vx_key {
  __u32 id;
  __be32 secret[VX_SHA1_WORDS];  // NOLINT(modernize-avoid-c-arrays): also C
};

/// Value of `own_keys`. Its key is a digest of an interface's name or of a neighbour's address, so
/// that it is the same in the next daemon. Written by the controller.
struct vx_key_set {
  __u32 signs;        // Boolean: packets are sent with the first key.
  __u32 is_required;  // Boolean: packets that are not authenticated are discarded.
  __u32 count;
  struct vx_key keys[VX_KEYS_IN_A_SET];  // NOLINT(modernize-avoid-c-arrays): also C
};

/// Value of `own_anchors`, keyed like `sessions`: where a tail may take up its head's sequence.
/// Written by the controller.
struct vx_anchor {
  __u64 written_ns;
  __u32 sequence;
  __u32 accepts_any;  // Boolean: the head cannot be asked for its number.
};

/// The only value of `own_scratch`, one copy for each CPU. It holds what does not fit on the BPF
/// stack while a packet is signed or verified. Written by the kernel.
struct vx_scratch {
  // These two are the bytes that are hashed.
  struct vx_bfd_packet packet;
  struct vx_bfd_auth section;
  __be32 claimed[VX_SHA1_WORDS];   // NOLINT(modernize-avoid-c-arrays): also C
  __u32 schedule[VX_SHA1_ROUNDS];  // NOLINT(modernize-avoid-c-arrays): also C
};

/// The only value of `own_marking`. Written by the controller.
struct vx_marking {
  __u32 tos;  // The whole byte of the IP header.
};

/// Value of `egress`, keyed by interface index: how BFD and adverts get past that interface's
/// shaper. The map is pinned so that they keep doing so during a restart, but earlier releases did
/// not have it. Written by the controller.
struct vx_egress {
  __u32 priority;        // The skb priority for those packets.
  __u32 bypass_ifindex;  // The link that leads around the qdisc (bpf/bypass.h), or 0.
};

/// A record of the `events` ring: a hint that this session's watch has changed.
struct vx_event {
  __u32 session;
};

#define VX_COUNTERS(X)     \
  X(probes_sent)           \
  X(probes_unsent)         \
  X(reflected)             \
  X(replies)               \
  X(packets_sent)          \
  X(packets_unsent)        \
  X(packets_received)      \
  X(polls_answered)        \
  X(events)                \
  X(events_lost)           \
  X(timers_refused)        \
  X(truncated)             \
  X(fragment)              \
  X(ip_options)            \
  X(extension_header)      \
  X(unknown_discriminator) \
  X(bad_length)            \
  X(bad_checksum)          \
  X(bad_ttl)               \
  X(bad_version)           \
  X(bad_field)             \
  X(bad_authentication)    \
  X(bad_demand)            \
  X(bad_port)              \
  X(bad_source)            \
  X(bad_destination)       \
  X(source_not_allowed)    \
  X(lease_ended)           \
  X(neighbor_answers)      \
  X(gate_closed)           \
  X(not_accepted)          \
  X(junk_adverts_shed)     \
  X(doubts)                \
  X(bad_sequence)          \
  X(digests_shed)          \
  X(renewals_sent)         \
  X(promises_received)     \
  X(promises_given)

/// The only value of `counters`, one copy for each CPU. Written by the kernel.
struct vx_counters {
#define VX_FIELD(name) __u64 name;
  VX_COUNTERS(VX_FIELD)
#undef VX_FIELD
};
