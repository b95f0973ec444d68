#include "offload/tc_hook.h"

#include <algorithm>

#include "base/text.h"
#include "offload/attach.h"
#include "offload/pins.h"
#include "os/log.h"

namespace vx::offload {
namespace {

using net::Direction;

constexpr const char* kHookRemoved = "a hook was removed by someone else; attached it again";

std::string describe_filter(const net::Filter& filter) {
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
bool can_have_filters(const net::Link& link, Direction direction) {
  return link.ingress_qdisc == "clsact" ||
         (link.ingress_qdisc == "ingress" && direction == Direction::ingress);
}

std::vector<Fd> our_tcx_programs(const net::Link& link, Direction direction,
                                 const std::filesystem::path& pin_dir) {
  std::vector<Fd> ours;
  if (!kernel_has_tcx()) return ours;
  for (const uint32_t id : Tcx(link.index, direction).program_ids()) {
    if (Fd program = open_our_program(id, pin_dir)) ours.push_back(std::move(program));
  }
  return ours;
}

bool has_our_filter(net::Netlink& netlink, const net::Link& link, Direction direction) {
  return can_have_filters(link, direction) && !our_filters(netlink, link.index, direction).empty();
}

}  // namespace

std::optional<std::string> find_program_in_front(net::Netlink& netlink, const net::Link& link,
                                                 Direction direction,
                                                 const std::filesystem::path& pin_dir) {
  if (kernel_has_tcx()) {
    const std::vector<uint32_t> ids = Tcx(link.index, direction).program_ids();
    if (ids.empty() || open_our_program(ids.front(), pin_dir)) return std::nullopt;
    return describe_program(ids.front());
  }
  if (!can_have_filters(link, direction)) return std::nullopt;
  const auto filters = net::list_filters(netlink, link.index, direction);
  if (filters.empty() || is_ours(filters.front()) || filters.front().priority > 1 ||
      filters.front().chain != 0)
    return std::nullopt;
  return describe_filter(filters.front());
}

bool has_tc_program(net::Netlink& netlink, const net::Link& link, Direction direction,
                    const std::filesystem::path& pin_dir) {
  return !our_tcx_programs(link, direction, pin_dir).empty() ||
         has_our_filter(netlink, link, direction);
}

bool remove_tc_programs(net::Netlink& netlink, const net::Link& link, Direction direction,
                        const std::filesystem::path& pin_dir) {
  const std::vector<Fd> programs = our_tcx_programs(link, direction, pin_dir);
  for (const Fd& program : programs) Tcx(link.index, direction).detach(program.get());
  const bool has_filter = has_our_filter(netlink, link, direction);
  if (has_filter) detach_filters(netlink, link.index, direction);
  return has_filter || !programs.empty();
}

TcHook::TcHook(net::Netlink& netlink, net::IngressQdisc& qdisc, uint32_t ifindex,
               Direction direction, Programs programs)
    : netlink_(netlink),
      qdisc_(qdisc),
      ifindex_(ifindex),
      direction_(direction),
      programs_(programs),
      tcx_(ifindex, direction) {}

TcHook::~TcHook() {
  try {
    if (uses_tcx()) tcx_.detach(tcx_program_);
    if (has_filter_) detach_filters(netlink_, ifindex_, direction_);
  } catch (const std::exception& error) {
    log_warning("hooks", error.what());
  }
}

// A filter is replaced where it is, for now. Attaching by tcx is slow, and the routers of other
// interfaces are waiting to be adopted before their leases end.
void TcHook::attach(const net::Link& link, const std::filesystem::path& pin_dir) {
  for (const Fd& former : our_tcx_programs(link, direction_, pin_dir)) {
    if (uses_tcx()) {
      tcx_.detach(former.get());
    } else {
      // A link that has been to another namespace and back still has this very program.
      if (program_info(former.get()).id != program_info(programs_.main).id)
        tcx_.replace(former.get(), programs_.main);
      tcx_program_ = programs_.main;
    }
  }
  if (!kernel_has_tcx() || has_our_filter(netlink_, link, direction_)) {
    put_filter(link);
    repair_filter(link);
  } else if (!uses_tcx()) {
    tcx_.attach_first(programs_.main);
    tcx_program_ = programs_.main;
  }
}

// The qdisc stays until the daemon ends, because removing it empties the interface's queues.
void TcHook::move_to_tcx() {
  if (!kernel_has_tcx() || !has_filter_) return;
  if (!uses_tcx()) tcx_.attach_first(programs_.main);
  if (!uses_tcx()) tcx_program_ = programs_.main;
  detach_filters(netlink_, ifindex_, direction_);
  has_filter_ = false;
}

bool TcHook::is_overtaken() const {
  if (!uses_tcx()) return false;
  const std::vector<uint32_t> ids = tcx_.program_ids();
  return ids.empty() || ids.front() != program_info(tcx_program_).id;
}

std::optional<std::string> TcHook::repair(const net::Link& link) {
  return uses_tcx() ? repair_tcx() : repair_filter(link);
}

std::optional<std::string> TcHook::repair_tcx() {
  const std::vector<uint32_t> ids = tcx_.program_ids();
  const auto place = std::ranges::find(ids, program_info(tcx_program_).id);
  if (place == ids.end()) {
    tcx_.attach_first(tcx_program_);
    return kHookRemoved;
  }
  if (place == ids.begin()) return std::nullopt;

  const int other = tcx_program_ == programs_.main ? programs_.copy : programs_.main;
  if (other >= 0) {
    tcx_.attach_first(other);
    tcx_.detach(std::exchange(tcx_program_, other));
  } else {
    tcx_.detach(tcx_program_);
    tcx_.attach_first(tcx_program_);
  }
  return describe_overtaking(describe_program(ids.front()), direction_);
}

std::optional<std::string> TcHook::repair_filter(const net::Link& link) {
  if (absence_) {
    if (link.filter_changes != absent_at_change_) put_filter(link);
    return std::nullopt;
  }
  const bool is_lost = link.ingress_qdisc == "ingress" && direction_ == Direction::egress;
  const auto filters =
      is_lost ? std::vector<net::Filter>{} : net::list_filters(netlink_, ifindex_, direction_);
  const auto ours =
      std::ranges::find(filters, program_info(programs_.main).id, &net::Filter::program_id);
  in_front_.reset();
  if (ours == filters.end()) {
    put_filter(link);
    return absence_ ? std::nullopt : std::optional<std::string>(kHookRemoved);
  }
  if (ours == filters.begin()) return std::nullopt;
  if (filters.front().priority != ours->priority) {
    if (!kernel_has_tcx()) in_front_ = describe_filter(filters.front());
    return std::nullopt;
  }
  // Of the BPF filters at one priority, the newest runs first.
  detach_filters(netlink_, ifindex_, direction_);
  put_filter(link);
  return describe_overtaking(describe_program(filters.front().program_id), direction_);
}

void TcHook::put_filter(const net::Link& link) {
  const bool has_egress = qdisc_.ensure(link);
  absence_.reset();
  has_filter_ = false;
  try {
    if (direction_ == Direction::egress && !has_egress)
      throw Error("its ingress qdisc has none, and this kernel has no tcx");
    attach_filter(netlink_, ifindex_, direction_, programs_.main);
    has_filter_ = true;
  } catch (const Error& error) {
    if (direction_ == Direction::ingress) throw;
    absence_ = error.what();
    absent_at_change_ = link.filter_changes;
  }
}

}  // namespace vx::offload
