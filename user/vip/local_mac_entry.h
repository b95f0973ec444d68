// Tells a bridge that an Active's virtual MAC is local. Such an entry never ages, so if it were
// left behind, the bridge's guests could not reach the next Active. The runner process therefore
// removes the entry when the lease ends or the daemon dies.
#pragma once

#include <string>

#include "state/undo_log.h"
#include "sys/net/netlink.h"
#include "sys/runner.h"

namespace vx {

class LocalMacEntry : Immovable {
 public:
  LocalMacEntry(const Clock& clock, Netlink& netlink, UndoLog& undo_log, Runner& runner,
                const BridgeEntry& entry);
  ~LocalMacEntry();

  const BridgeEntry& entry() const { return entry_; }
  void keep_until(TimePoint lease_end);
  /// Puts the entry back if someone has removed it. Meanwhile frames still arrive, because the
  /// bridge is promiscuous and floods them.
  void repair() const;

  /// Undoes an entry of the undo log, if it is of this kind.
  static void undo(Netlink& netlink, UndoLog& undo_log, const std::string& change);

 private:
  const Clock& clock_;
  Netlink& netlink_;
  UndoLog& undo_log_;
  Runner& runner_;
  BridgeEntry entry_;
  TimePoint lease_end_;
};

}  // namespace vx
