#include "vip/static_keeper.h"

#include <algorithm>
#include <sstream>

#include "sys/error.h"
#include "sys/log.h"

namespace vx {
namespace {

constexpr std::string_view kStatic = "static";

std::string undo_entry_of(const config::Statics::Entry& entry) {
  return fmt::format("{} {} {}", kStatic, entry.interface, to_string(entry.prefix.address));
}

}  // namespace

StaticKeeper::~StaticKeeper() {
  try {
    configure({});
  } catch (const std::exception& error) {
    log_warning(kStatic, error.what());
  }
}

void StaticKeeper::configure(const config::Statics& statics) {
  std::vector<Kept> former = std::exchange(addresses_, {});
  for (const config::Statics::Entry& entry : statics.addresses) {
    const auto found = std::ranges::find(former, entry, &Kept::entry);
    if (found == former.end()) {
      addresses_.push_back({entry, undo_log_.inherit(undo_entry_of(entry))});
    } else {
      addresses_.push_back(std::move(*found));
      former.erase(found);
    }
  }
  for (const Kept& unwanted : former) remove(unwanted);
  reconcile();
  const bool has_any = !statics.routes.empty() || !statics.rules.empty();
  claim_ = has_any
               ? std::make_unique<RouteKeeper::Claim>(routes_, statics.routes, statics.rules, true)
               : nullptr;
}

void StaticKeeper::reconcile() {
  if (!addresses_.empty()) host_.refresh();
  for (Kept& kept : addresses_) {
    const std::string former = std::exchange(kept.problem, {});
    add(kept);
    if (!kept.problem.empty() && kept.problem != former) log_warning(kStatic, kept.problem);
  }
}

void StaticKeeper::add(Kept& kept) {
  const auto& [prefix, interface, options] = kept.entry;
  const Link* link = links_.find(interface);
  if (link && link->find(prefix.address)) return;
  int code = ENODEV;
  if (link) {
    if (!std::exchange(kept.is_ours, true)) undo_log_.add(undo_entry_of(kept.entry));
    code = host_.add(link->index, prefix, {}, options);
  }
  if (code != 0) {
    kept.problem = system_error(fmt::format("add {} to {}", to_string(prefix), interface), code,
                                "trying again")
                       .what();
  }
}

// After a failure the entry stays, for the next daemon or `cleanup`.
void StaticKeeper::remove(const Kept& kept) {
  if (!kept.is_ours) return;
  const Link* link = links_.find(kept.entry.interface);
  if (const int code = link ? host_.remove(link->index, kept.entry.prefix.address) : 0) {
    log_warning(kStatic, system_error("remove " + to_string(kept.entry.prefix), code).what());
  } else {
    undo_log_.remove(undo_entry_of(kept.entry));
  }
}

std::vector<std::string> StaticKeeper::warnings() const {
  std::vector<std::string> warnings = claim_ ? claim_->problems() : std::vector<std::string>{};
  for (const Kept& kept : addresses_) {
    if (!kept.problem.empty()) warnings.push_back(kept.problem);
  }
  return warnings;
}

void StaticKeeper::undo(Netlink& netlink, const LinkCache& links, UndoLog& undo_log,
                        const std::string& entry) {
  std::string kind;
  std::string interface;
  std::string written;
  std::istringstream(entry) >> kind >> interface >> written;
  const auto address = kind == kStatic ? Address::parse(written) : std::nullopt;
  if (!address) return;
  const Link* link = links.find(interface);
  const LinkAddress* found = link ? link->find(*address) : nullptr;
  if (!found || netlink.remove_address(*link, *found) == 0) undo_log.remove(entry);
}

}  // namespace vx
