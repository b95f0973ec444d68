// Tells a bridge that an Active's virtual MAC is local. Such an entry never ages, and would keep
// the bridge's guests from the next Active. So the runner, which is another process, removes it if
// the lease ends or the daemon dies.
#pragma once

#include "daemon/services.h"
#include "net/bridge_entry.h"

namespace vx::daemon {

class LocalMacEntry : Immovable {
 public:
  LocalMacEntry(const Services& services, const net::BridgeEntry& entry);
  ~LocalMacEntry();

  const net::BridgeEntry& entry() const { return entry_; }
  void keep_until(TimePoint lease_end);
  /// Puts it back if someone has removed it. Until then the promiscuous bridge serves by flooding.
  void repair() const;

  /// Undoes an entry of the ledger, if it is of this kind.
  static void undo(net::Netlink& netlink, Ledger& ledger, const std::string& change);

 private:
  const Services& services_;
  net::BridgeEntry entry_;
  TimePoint lease_end_;
};

}  // namespace vx::daemon
