// Has an interface pass up frames for a MAC that is not its own.
#pragma once

#include "net/netlink.h"
#include "os/ledger.h"

namespace vx::net {

/// A request about one of the link's own MACs, as `bridge fdb ... self` makes it.
Message own_mac_request(int type, int flags, uint32_t ifindex, const Mac& mac);

/// It outlasts the process, so that the virtual MAC works through a restart. Where the driver
/// refuses, or someone else has asked first, it does nothing.
class MacFilter : Immovable {
 public:
  /// With no `mac` it makes the link promiscuous.
  MacFilter(Netlink& netlink, Ledger& ledger, uint32_t ifindex, std::optional<Mac> mac);
  ~MacFilter();

  /// Undoes an entry of the ledger, if it is of this kind.
  static void undo(Netlink& netlink, Ledger& ledger, const std::string& change);

 private:
  /// Returns 0 or an errno, which is EEXIST if it was on already.
  int turn(bool on) const;
  int turn_promiscuous(bool on) const;
  std::string change() const;

  Netlink& netlink_;
  Ledger& ledger_;
  int ifindex_;
  std::optional<Mac> mac_;
  bool ours_ = false;
};

}  // namespace vx::net
