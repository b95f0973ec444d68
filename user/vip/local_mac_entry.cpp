#include "vip/local_mac_entry.h"

#include <utility>

namespace vx {

LocalMacEntry::LocalMacEntry(const Clock& clock, Netlink& netlink, UndoLog& undo_log,
                             Runner& runner, const BridgeEntry& entry)
    : clock_(clock), netlink_(netlink), undo_log_(undo_log), runner_(runner), entry_(entry) {
  undo_log_.inherit(entry_.text());
  undo_log_.add(entry_.text());
}

LocalMacEntry::~LocalMacEntry() {
  try {
    undo(netlink_, undo_log_, entry_.text());
  } catch (const std::exception& error) {
    log_warning("bridge", error.what());
  }
}

void LocalMacEntry::keep_until(TimePoint lease_end) {
  const bool has_lapsed = clock_.now() >= std::exchange(lease_end_, lease_end);
  runner_.expire_bridge_entry(entry_.text(), lease_end);
  if (has_lapsed) repair();
}

void LocalMacEntry::repair() const {
  if (clock_.now() < lease_end_) netlink_.add_bridge_entry(entry_);
}

void LocalMacEntry::undo(Netlink& netlink, UndoLog& undo_log, const std::string& change) {
  const auto entry = BridgeEntry::parse(change);
  if (!entry) return;
  netlink.remove_bridge_entry(*entry);
  undo_log.remove(change);
}

}  // namespace vx
