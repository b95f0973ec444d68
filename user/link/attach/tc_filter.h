// Our cls_bpf filters, and the qdisc that they are attached to. An existing filter of ours is
// replaced atomically, so that no frame passes unseen.
#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "state/undo_log.h"
#include "sys/net/link.h"
#include "sys/net/traffic_control.h"

namespace vx {

/// Whether this daemon or an earlier one attached the filter.
bool is_ours(const TcFilter& filter);
std::vector<TcFilter> our_filters(TrafficControl& tc, TcPoint point);

/// The link must have a qdisc for it.
void attach_our_filter(TrafficControl& tc, TcPoint point, const BpfProgram& program);
void detach_our_filters(TrafficControl& tc, TcPoint point);

/// Others may use the qdisc too, so it is removed only if it was made for us and holds no filter.
class IngressQdisc : Immovable {
 public:
  IngressQdisc(TrafficControl& tc, UndoLog& undo_log, uint32_t ifindex);
  ~IngressQdisc();

  /// Creates the qdisc if it is missing. Returns whether it accepts egress filters too.
  bool ensure(const Link& link);

  /// Undoes an entry of the undo log, if it is of this kind.
  static void undo(TrafficControl& tc, UndoLog& undo_log, const std::string& entry);

 private:
  std::string undo_entry() const { return fmt::format("clsact {}", ifindex_); }

  TrafficControl& tc_;
  UndoLog& undo_log_;
  uint32_t ifindex_;
  // The kind of qdisc that was last seen on the link, which is the kind to create again. A shaper
  // that restarts deletes its ingress qdisc, and could not add its filters if we had put a clsact
  // in its place.
  std::string kind_ = "clsact";
  bool ours_;
};

}  // namespace vx
