// Qdiscs, and the three ways to put a BPF program on a link: a cls_bpf filter, tcx and XDP.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sys/bpf.h"

namespace vx {

enum class Direction : uint8_t { ingress, egress };

constexpr std::string_view to_string(Direction direction) {
  return direction == Direction::ingress ? "ingress" : "egress";
}

struct TcFilter {
  uint32_t priority = 0;
  uint32_t handle = 0;
  uint32_t chain = 0;  // A chain other than 0 runs only after a jump to it.
  std::string kind;
  uint32_t program_id = 0;  // 0 unless it is a BPF program.
  std::string name;         // The name of that program.
};

/// One direction of one link.
struct TcPoint {
  uint32_t ifindex = 0;
  Direction direction = Direction::ingress;
};

/// A function that changes something throws if it fails, unless it says otherwise. One that removes
/// something never throws because it is not there.
/// Sizes are in bytes.
struct TokenBucket {
  int bytes_per_second = 0;
  int burst = 0;
  int queue = 0;
  int overhead = 0;  // Added to each frame's length. It may be negative.
};

class TrafficControl : Immovable {
 public:
  virtual ~TrafficControl() = default;

  /// `kind` is "clsact" or "ingress". True if it had to be made.
  virtual bool ensure_ingress_qdisc(uint32_t ifindex, const std::string& kind) = 0;
  virtual void remove_ingress_qdisc(uint32_t ifindex) = 0;
  /// Makes a token bucket the root qdisc, unless one is. With `resets`, one that is there is given
  /// this shape, and keeps its queue. True if it was made.
  virtual bool ensure_shaper(uint32_t ifindex, const TokenBucket& shape, bool resets) = 0;

  /// In the order in which they run, with other chains last.
  virtual std::vector<TcFilter> list_filters(TcPoint point) = 0;
  /// Replaces a filter with the same priority and handle in one step. Returns 0 or an errno, which
  /// is EINVAL if a filter of another kind has that priority.
  virtual int attach_filter(TcPoint point, uint32_t priority, uint32_t handle,
                            const BpfProgram& program) = 0;
  virtual void detach_filter(TcPoint point, uint32_t priority, uint32_t handle) = 0;

  // tcx is in Linux 6.6 and later. It needs no qdisc, runs before every filter, and lets a program
  // choose its place. Programs stay attached when the process ends.
  virtual bool has_tcx() = 0;
  /// Returns the IDs in the order in which the programs run.
  virtual std::vector<uint32_t> tcx_program_ids(TcPoint point) = 0;
  /// Replaces the program atomically, and returns at once. The next two functions wait for every
  /// CPU, which takes milliseconds.
  virtual void replace_tcx(TcPoint point, const BpfProgram& former, const BpfProgram& program) = 0;
  virtual void attach_tcx_first(TcPoint point, const BpfProgram& program) = 0;
  virtual void detach_tcx(TcPoint point, const BpfProgram& program) = 0;

  /// Native XDP only; 0 if there is none.
  virtual uint32_t xdp_program_id(uint32_t ifindex) = 0;
  /// Replaces `former`, which may be empty. Throws with the driver's reason if the driver refuses.
  virtual void attach_xdp(uint32_t ifindex, const BpfProgram& program,
                          const BpfProgram& former) = 0;
  /// Does nothing if another program is attached.
  virtual void detach_xdp(uint32_t ifindex, const BpfProgram& program) = 0;
  // These two replace whatever is there, so they are only for the daemon's private links.
  virtual void force_xdp(uint32_t ifindex, const BpfProgram& program) = 0;
  virtual void force_generic_xdp(uint32_t ifindex, const BpfProgram& program) = 0;
};

}  // namespace vx
