// Removes a bridge's entry for a virtual MAC when the daemon stops renewing it.
#pragma once

#include <map>

#include "net/bridge_entry.h"
#include "os/loop.h"

namespace vx::runner {

class BridgeExpiry : Immovable {
 public:
  explicit BridgeExpiry(Loop& loop) : loop_(loop) {}

  void set(const std::string& entry, TimePoint at) {
    timers_.try_emplace(entry, loop_, [this, entry] { remove(entry); }).first->second.set(at);
  }

  /// The daemon has gone. The next one makes the entries again.
  void expire_all() {
    for (const auto& [entry, timer] : timers_) remove(entry);
    timers_.clear();
  }

 private:
  void remove(const std::string& text) {
    if (const auto entry = net::BridgeEntry::parse(text))
      entry->remove(netlink_ ? *netlink_ : netlink_.emplace());
  }

  Loop& loop_;
  std::optional<net::Netlink> netlink_;
  std::map<std::string, Loop::Timer> timers_;
};

}  // namespace vx::runner
