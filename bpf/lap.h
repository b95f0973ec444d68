// SPDX-License-Identifier: MIT OR GPL-2.0-only
// What the two kinds of work in a lap of the pacer share: sending for sessions (pacer.h), and
// moving virtual MACs (mac_sweep.h).
#pragma once

#include "datagram.h"

enum {
  /// Half the size of the smallest ring that is likely to receive the packets.
  MOST_PACKETS_IN_A_LAP = 128,
};

/// The state of the current lap. It is global because, if it were on the stack, the verifier would
/// track its values and check the loop again for each of them.
static struct {
  __u64 now_ns;   // When the clock was last read.
  __u64 wake_ns;  // When the next lap is needed; 0 until a session needs one.
  __u64 places;   // The roster's length.
  __u64 first_place;
  __u64 packets;
  /// After a lap that reached its packet limit, the next lap starts here, so that no session
  /// starves.
  __u64 resume_at;
  __u64 idle_laps_left;
  // A sweep is one walk along `own_arm_list`, and may take several laps.
  __u64 wants_sweep;          // Boolean: there has been a verdict since the last sweep began.
  __u64 sweep_at;             // The next index, or 0 between sweeps.
} lap __attribute__((used));  // Without `used`, clang splits it up and its BTF is invalid.

struct round {
  struct __sk_buff* skb;
  const struct vx_roster* roster;
};

/// Drivers and filters read skb->protocol rather than the Ethernet header, so it must match the
/// packet.
static __always_inline bool set_protocol(struct __sk_buff* skb, __be16 protocol) {
  return skb->protocol == protocol ||
         (!bpf_skb_change_tail(skb, FRAME_SIZE_IPV6, 0) && !bpf_skb_change_proto(skb, protocol, 0));
}
