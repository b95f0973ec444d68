// Our program in one direction of one interface, kept in front of all others: by tcx where the
// kernel has it, and otherwise as a cls_bpf filter.
#pragma once

#include <optional>
#include <string>

#include "link/attach/tc_filter.h"
#include "state/maps/pins.h"

namespace vx {

/// Describes what runs, or would run, before our program, as in "the BPF program 17 (name)".
std::optional<std::string> find_program_in_front(TrafficControl& tc, const PinDirectory& pins,
                                                 const Link& link, Direction direction);
/// Whether this daemon or an earlier one has a program there.
bool has_tc_program(TrafficControl& tc, const PinDirectory& pins, const Link& link,
                    Direction direction);
/// Removes all our programs in this direction. Returns whether there were any.
bool remove_tc_programs(TrafficControl& tc, const PinDirectory& pins, const Link& link,
                        Direction direction);

class TcProgram : Immovable {
 public:
  struct Programs {
    BpfProgram main;
    /// An optional second copy of `main`. It lets our program move to the front without missing a
    /// frame.
    BpfProgram copy;
  };

  /// Attaches nothing yet.
  TcProgram(TrafficControl& tc, const PinDirectory& pins, IngressQdisc& qdisc, TcPoint point,
            Programs programs);
  ~TcProgram();

  /// Takes the place of an earlier daemon's program, or else goes first.
  void attach(const Link& link);
  /// Attaches the program again if it was removed or is no longer first, and returns a message that
  /// says which.
  std::optional<std::string> repair(const Link& link);
  /// Replaces a cls_bpf filter, which an earlier release left, with a tcx attachment.
  void move_to_tcx();

  /// Asks the kernel, because tcx sends no notification of a change.
  bool is_overtaken() const;
  bool uses_tcx() const { return static_cast<bool>(tcx_program_); }
  /// A filter that ours cannot get in front of.
  const std::optional<std::string>& in_front() const { return in_front_; }
  /// Why there is no program in this direction. Only the egress program can be absent; a failure at
  /// ingress throws.
  const std::optional<std::string>& absence() const { return absence_; }

 private:
  std::optional<std::string> repair_tcx();
  std::optional<std::string> repair_filter(const Link& link);
  void put_filter(const Link& link);

  TrafficControl& tc_;
  const PinDirectory& pins_;
  IngressQdisc& qdisc_;
  TcPoint point_;
  Programs programs_;
  BpfProgram tcx_program_;  // Which of `programs_` is attached by tcx, if either.
  bool has_filter_ = false;
  std::optional<std::string> in_front_;
  std::optional<std::string> absence_;
  std::optional<uint64_t> absent_at_change_;
};

}  // namespace vx
