#include "link/attach/tc_filter.h"

#include <sstream>

#include "sys/error.h"
#include "sys/log.h"

namespace vx {
namespace {

constexpr uint32_t kFilterHandle = 0x76727270;  // "vrrp"
// Only filters of the same kind and protocol can share a priority, so the first priorities may be
// unavailable. Ours tries each up to this one.
constexpr uint32_t kLastPriority = 32;

void detach_our_filters_but(TrafficControl& tc, TcPoint point, uint32_t kept_priority) {
  for (const TcFilter& filter : our_filters(tc, point)) {
    if (filter.priority != kept_priority) tc.detach_filter(point, filter.priority, kFilterHandle);
  }
}

}  // namespace

bool is_ours(const TcFilter& filter) {
  return filter.handle == kFilterHandle && filter.program_id != 0;
}

std::vector<TcFilter> our_filters(TrafficControl& tc, TcPoint point) {
  std::vector<TcFilter> filters = tc.list_filters(point);
  std::erase_if(filters, [](const TcFilter& filter) { return !is_ours(filter); });
  return filters;
}

void attach_our_filter(TrafficControl& tc, TcPoint point, const BpfProgram& program) {
  uint32_t priority = 0;
  int code = EINVAL;
  while (code == EINVAL && priority < kLastPriority)
    code = tc.attach_filter(point, ++priority, kFilterHandle, program);
  if (code != 0) {
    throw system_error("attach a TC program", code,
                       "the kernel needs CONFIG_NET_CLS_BPF (modprobe cls_bpf)");
  }
  detach_our_filters_but(tc, point, priority);
}

void detach_our_filters(TrafficControl& tc, TcPoint point) { detach_our_filters_but(tc, point, 0); }

IngressQdisc::IngressQdisc(TrafficControl& tc, UndoLog& undo_log, uint32_t ifindex)
    : tc_(tc), undo_log_(undo_log), ifindex_(ifindex), ours_(undo_log.inherit(undo_entry())) {}

IngressQdisc::~IngressQdisc() {
  if (!ours_) return;
  try {
    std::vector<TcFilter> filters = tc_.list_filters({ifindex_, Direction::ingress});
    std::ranges::move(tc_.list_filters({ifindex_, Direction::egress}), std::back_inserter(filters));
    if (filters.empty()) tc_.remove_ingress_qdisc(ifindex_);
    // If this daemon failed to attach, an earlier daemon's filters are still on the qdisc.
    if (std::ranges::any_of(filters, is_ours)) {
      undo_log_.give_back(undo_entry());
    } else {
      undo_log_.remove(undo_entry());
    }
  } catch (const std::exception& error) {
    log_warning("clsact", error.what());
  }
}

bool IngressQdisc::ensure(const Link& link) {
  if (!link.qdiscs.ingress.empty()) kind_ = link.qdiscs.ingress;
  // The entry comes first, so that a crash cannot leave a qdisc that no later daemon knows of.
  if (link.qdiscs.ingress.empty()) undo_log_.add(undo_entry());
  try {
    ours_ |= tc_.ensure_ingress_qdisc(ifindex_, kind_);
  } catch (const Error&) {
    if (!ours_) undo_log_.remove(undo_entry());
    throw;
  }
  ours_ ? undo_log_.add(undo_entry()) : undo_log_.remove(undo_entry());
  return kind_ == "clsact";
}

void IngressQdisc::undo(TrafficControl& tc, UndoLog& undo_log, const std::string& entry) {
  std::istringstream words(entry);
  std::string kind;
  uint32_t ifindex = 0;
  if (words >> kind >> ifindex && kind == "clsact")
    const IngressQdisc undone(tc, undo_log, ifindex);
}

}  // namespace vx
