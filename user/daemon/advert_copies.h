// Whether a router sends a copy of each advert from the interface's own MAC, because a rival did
// not hear those from the virtual MAC. That is noted in the ledger: without the copies, a restart
// would make the rival Active again.
#pragma once

#include "base/text.h"
#include "os/ledger.h"

namespace vx::daemon {

class AdvertCopies : Immovable {
 public:
  static constexpr std::string_view kLedgerPrefix = "copies ";
  static constexpr const char* kWarning =
      "another Active did not hear this router, so its adverts now also come from the interface's "
      "own MAC; unless protocol 112 was blocked, a switch, hypervisor or NIC drops frames from the "
      "virtual MAC, and every host needs virtual_mac = false";

  AdvertCopies(Ledger& ledger, const std::string& router)
      : ledger_(ledger),
        entry_(std::string(kLedgerPrefix) + to_hex(router)),
        are_sent_(ledger.inherit(entry_)) {}
  ~AdvertCopies() { set(false); }

  bool are_sent() const { return are_sent_; }
  void set(bool are_sent) {
    if (std::exchange(are_sent_, are_sent) == are_sent) return;
    are_sent ? ledger_.add(entry_) : ledger_.remove(entry_);
  }
  /// True once each time that they have begun, for the log.
  bool take_news() { return !std::exchange(were_sent_, are_sent_) && are_sent_; }

 private:
  Ledger& ledger_;
  std::string entry_;
  bool are_sent_;
  bool were_sent_ = false;
};

}  // namespace vx::daemon
