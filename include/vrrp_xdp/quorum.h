// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The map values for routers that have an arbiter (docs/arbiter.md). The rules of maps.h apply,
// except that times ending in _boot_ns are CLOCK_BOOTTIME, which counts a suspend.
//
// A host is the client in a session with each voter, which is the arbiter or a peer. It is also the
// voter in the sessions of its peers. Each end gives a session a number of its own.
#pragma once

#include "vrrp_xdp/maps.h"

enum {  // NOLINT(performance-enum-size): also C
  VX_LEASE_PORT = 7785,
  VX_LEASE_KEY_SET = 1,       // The key of `own_keys` for all renewals and promises.
  VX_LEASE_STAMP_SHIFT = 10,  // Times on the wire are in units of 2^10 ns.
  /// A promise lasts this much longer than the lease that the client counts. adjtimex(2) can make
  /// one clock 10% fast and the other 10% slow.
  VX_PROMISE_PERCENT = 125,

  VX_MOST_MEMBERS = 8,
  VX_LEASE_SESSION_ENTRIES = 4096,
  VX_QUORUM_ENTRIES = 8192,
  VX_VOTE_ENTRIES = 32768,
};

/// Value of `renewals`, keyed by the client's number: where the pacer sends that session's
/// renewals. Written by the controller.
struct vx_renewal {
  __u32 voter;  // The voter's number for the session.
  __u32 lease_us;
  __u32 ifindex;
  struct vx_address local;
  struct vx_address peer;
  struct vx_mac local_mac;
  struct vx_mac next_hop_mac;
  struct bpf_spin_lock lock;
  __u32 peer_port;
  __u32 scope;  // Only for the next daemon: the link in which the route is looked up, or 0.
};

/// Value of `leases`, keyed like `renewals`. The controller creates the entry, and then only reads
/// it. Like vx_sequence, this struct must never change.
struct vx_lease {
  __u64 until_boot_ns;  // The voter's promise can be counted on until then.
  __u64 voter_stamp;    // The voter's time in its latest answer, which the next renewal echoes.
  __u64 sent_ns;
  __u64 rtt_ns;
};

/// Value of `clients`, keyed by the voter's number: a session whose renewals get a promise. The
/// controller writes it once, and removes it to stop the promises.
struct vx_client {
  __u32 client;  // The client's number for the session.
  __u32 lease_us;
  // The rest is only for the next daemon.
  __u32 ifindex;
  __u32 peer_port;
  struct vx_address local;
  struct vx_address peer;
  __u64 newest_stamp_ns;  // Of the last request, by the client's clock.
};

/// Value of `promises`, keyed like `clients`. The controller creates the entry zeroed, and then
/// only reads it. This struct must never change: a copy would miss the promises made after it.
struct vx_promise {
  __u64 until_boot_ns;
};

/// Value of `quorums`, keyed like a router's gate on its own interface: the sessions in which the
/// router has been given a vote. Written by the controller.
struct vx_quorum {
  __u32 is_enforced;  // Boolean: the router's gates need a lease.
  __u32 arbiter;      // A key of `leases`, or 0. Its lease is enough.
  __u32 peer_count;   // 0 unless every peer has voted. The leases of all of them are enough too.
  __u32 peers[VX_MOST_MEMBERS - 1];  // NOLINT(modernize-avoid-c-arrays): also C
  struct bpf_spin_lock lock;
  // The rest is only for the next daemon.
  __u32 tag;
  __u64 epoch;
  __u64 members_boot_ns;  // When the arbiter last confirmed the members.
  __u32 is_forced;        // Boolean.
  __u32 member_count;
  struct vx_address members[VX_MOST_MEMBERS];  // NOLINT(modernize-avoid-c-arrays): also C
};

/// Value of `votes`, keyed by the digest of a router's name at the arbiter: who has this host's
/// vote. No BPF program reads it. Written by the controller.
struct vx_vote {
  __u32 session;  // A key of `promises`, or 0 if no peer has the vote.
  __u32 tag;
  __u64 since_ns;  // On the peer's clock.
  __u64 epoch;
  struct vx_address router;
  struct vx_address epoch_router;
};

/// The only value of `renewing`. Written by the controller.
struct vx_renewing {
  __u64 lease_end_ns;  // No renewal is sent after this.
  /// Promises that are not in `promises` may be in force until then, so this host must not vote for
  /// itself.
  __u64 votes_from_boot_ns;
};
