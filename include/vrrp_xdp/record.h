// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The state of a router that a controller saves for the next daemon. No BPF program reads it. It is
// kept in a map so that it lasts exactly as long as the kernel state that it describes.
#pragma once

#include "vrrp_xdp/maps.h"

struct vx_peer {
  struct vx_address address;
  __u32 priority;  // 0 if there is no such router.
  __u32 interval_us;
};

struct vx_transition {
  __s64 wall_time_ns;           // Since the epoch; 0 if there has been no transition.
  __s64 detected_wall_time_ns;  // 0 if there is none.
  __u64 skew_ns;
  __s64 silence_ns;  // This and takeover_ns are negative if the transition has no such time.
  __s64 takeover_ns;
  __u16 from;        // vrrp::State
  __u16 to;          // vrrp::State
  __u32 reason;      // vrrp::Reason
  char detail[256];  // NOLINT(modernize-avoid-c-arrays): also C
};

/// Value of `records`.
struct vx_record {
  __u64 transitions;
  /// An Active that no longer offers S-BFD keeps its reflector until this time.
  __u64 reflects_until_ns;
  struct vx_address source;  // What adverts are sent from.
  struct vx_peer active;
  struct vx_peer best_backup;
  __u32 active_reflector;  // The Active's S-BFD discriminator, or 0.
  __u16 state;             // vrrp::State; Initialize once an Active is shutting down.
  __u16 checksum;          // vrrp::ChecksumForm
  struct vx_transition last_transition;
  __u32 quiet;       // Boolean: the Active has stepped aside, because it hears nothing.
  __u32 hooks_held;  // Boolean: its hooks are waiting for a provisional takeover to be confirmed.
};
