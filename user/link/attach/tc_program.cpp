#include "link/attach/tc_program.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "proto/base/text.h"
#include "sys/log.h"

namespace vx {
namespace {

constexpr const char* kRemovedByOthers = "a hook was removed by someone else; attached it again";

std::string describe_filter(const TcFilter& filter) {
  const std::string name = filter.name.empty() ? "" : ' ' + one_line(filter.name);
  return fmt::format("another TC filter has priority {} ({}{})", filter.priority,
                     one_line(filter.kind), name);
}

std::string describe_overtaking(const std::string& what, Direction direction) {
  return fmt::format(
      "{} was put in front of vrrp-xdp on {}, where what it accepts bypasses vrrp-xdp; moved back "
      "to the front",
      what, to_string(direction));
}

// Under an ingress qdisc the kernel takes a request for egress to mean ingress.
bool can_have_filters(const Link& link, Direction direction) {
  return link.qdiscs.ingress == "clsact" ||
         (link.qdiscs.ingress == "ingress" && direction == Direction::ingress);
}

std::vector<BpfProgram> our_tcx_programs(TrafficControl& tc, const PinDirectory& pins,
                                         TcPoint point) {
  std::vector<BpfProgram> ours;
  if (!tc.has_tcx()) return ours;
  for (const uint32_t id : tc.tcx_program_ids(point)) {
    if (BpfProgram program = pins.open_our_program(id)) ours.push_back(std::move(program));
  }
  return ours;
}

bool has_our_filter(TrafficControl& tc, const Link& link, Direction direction) {
  return can_have_filters(link, direction) && !our_filters(tc, {link.index, direction}).empty();
}

}  // namespace

std::optional<std::string> find_program_in_front(TrafficControl& tc, const PinDirectory& pins,
                                                 const Link& link, Direction direction) {
  const TcPoint point{link.index, direction};
  if (tc.has_tcx()) {
    const std::vector<uint32_t> ids = tc.tcx_program_ids(point);
    if (ids.empty() || pins.open_our_program(ids.front())) return std::nullopt;
    return pins.describe_program(ids.front());
  }
  if (!can_have_filters(link, direction)) return std::nullopt;
  const auto filters = tc.list_filters(point);
  if (filters.empty() || is_ours(filters.front()) || filters.front().priority > 1 ||
      filters.front().chain != 0)
    return std::nullopt;
  return describe_filter(filters.front());
}

bool has_tc_program(TrafficControl& tc, const PinDirectory& pins, const Link& link,
                    Direction direction) {
  return !our_tcx_programs(tc, pins, {link.index, direction}).empty() ||
         has_our_filter(tc, link, direction);
}

bool remove_tc_programs(TrafficControl& tc, const PinDirectory& pins, const Link& link,
                        Direction direction) {
  const TcPoint point{link.index, direction};
  const std::vector<BpfProgram> programs = our_tcx_programs(tc, pins, point);
  for (const BpfProgram& program : programs) tc.detach_tcx(point, program);
  const bool has_filter = has_our_filter(tc, link, direction);
  if (has_filter) detach_our_filters(tc, point);
  return has_filter || !programs.empty();
}

TcProgram::TcProgram(TrafficControl& tc, const PinDirectory& pins, IngressQdisc& qdisc,
                     TcPoint point, Programs programs)
    : tc_(tc), pins_(pins), qdisc_(qdisc), point_(point), programs_(std::move(programs)) {}

TcProgram::~TcProgram() {
  try {
    if (uses_tcx()) tc_.detach_tcx(point_, tcx_program_);
    if (has_filter_) detach_our_filters(tc_, point_);
  } catch (const std::exception& error) {
    log_warning("hooks", error.what());
  }
}

// An existing cls_bpf filter is replaced by another filter, and `move_to_tcx` moves it later.
// Attaching by tcx is slow, and the routers of other interfaces must be adopted before their leases
// end.
void TcProgram::attach(const Link& link) {
  for (const BpfProgram& former : our_tcx_programs(tc_, pins_, point_)) {
    if (uses_tcx()) {
      tc_.detach_tcx(point_, former);
    } else {
      // A link that has been to another namespace and back still has this very program.
      if (former.id != programs_.main.id) tc_.replace_tcx(point_, former, programs_.main);
      tcx_program_ = programs_.main;
    }
  }
  if (!tc_.has_tcx() || has_our_filter(tc_, link, point_.direction)) {
    put_filter(link);
    repair_filter(link);
  } else if (!uses_tcx()) {
    tc_.attach_tcx_first(point_, programs_.main);
    tcx_program_ = programs_.main;
  }
}

// The qdisc stays until the daemon ends, because removing it would empty the interface's queues.
void TcProgram::move_to_tcx() {
  if (!tc_.has_tcx() || !has_filter_) return;
  if (!uses_tcx()) tc_.attach_tcx_first(point_, programs_.main);
  if (!uses_tcx()) tcx_program_ = programs_.main;
  detach_our_filters(tc_, point_);
  has_filter_ = false;
}

bool TcProgram::is_overtaken() const {
  if (!uses_tcx()) return false;
  const std::vector<uint32_t> ids = tc_.tcx_program_ids(point_);
  return ids.empty() || ids.front() != tcx_program_.id;
}

std::optional<std::string> TcProgram::repair(const Link& link) {
  return uses_tcx() ? repair_tcx() : repair_filter(link);
}

std::optional<std::string> TcProgram::repair_tcx() {
  const std::vector<uint32_t> ids = tc_.tcx_program_ids(point_);
  const auto place = std::ranges::find(ids, tcx_program_.id);
  if (place == ids.end()) {
    tc_.attach_tcx_first(point_, tcx_program_);
    return kRemovedByOthers;
  }
  if (place == ids.begin()) return std::nullopt;

  const BpfProgram& other = tcx_program_.id == programs_.main.id ? programs_.copy : programs_.main;
  if (other) {
    tc_.attach_tcx_first(point_, other);
    tc_.detach_tcx(point_, std::exchange(tcx_program_, other));
  } else {
    tc_.detach_tcx(point_, tcx_program_);
    tc_.attach_tcx_first(point_, tcx_program_);
  }
  return describe_overtaking(pins_.describe_program(ids.front()), point_.direction);
}

std::optional<std::string> TcProgram::repair_filter(const Link& link) {
  if (absence_) {
    if (link.qdiscs.changes != absent_at_change_) put_filter(link);
    return std::nullopt;
  }
  const bool is_lost = link.qdiscs.ingress == "ingress" && point_.direction == Direction::egress;
  const auto filters = is_lost ? std::vector<TcFilter>{} : tc_.list_filters(point_);
  const auto ours = std::ranges::find(filters, programs_.main.id, &TcFilter::program_id);
  in_front_.reset();
  if (ours == filters.end()) {
    put_filter(link);
    return absence_ ? std::nullopt : std::optional<std::string>(kRemovedByOthers);
  }
  if (ours == filters.begin()) return std::nullopt;
  if (filters.front().priority != ours->priority) {
    if (!tc_.has_tcx()) in_front_ = describe_filter(filters.front());
    return std::nullopt;
  }
  // Of the BPF filters at one priority, the newest runs first.
  detach_our_filters(tc_, point_);
  put_filter(link);
  return describe_overtaking(pins_.describe_program(filters.front().program_id), point_.direction);
}

void TcProgram::put_filter(const Link& link) {
  const bool has_egress = qdisc_.ensure(link);
  absence_.reset();
  has_filter_ = false;
  try {
    if (point_.direction == Direction::egress && !has_egress)
      throw Error("its ingress qdisc has none, and this kernel has no tcx");
    attach_our_filter(tc_, point_, programs_.main);
    has_filter_ = true;
  } catch (const Error& error) {
    if (point_.direction == Direction::ingress) throw;
    absence_ = error.what();
    // A refusal may pass, so it is tried again. An ingress qdisc stays until the link changes.
    absent_at_change_ = has_egress ? std::nullopt : std::optional(link.qdiscs.changes);
  }
}

}  // namespace vx
