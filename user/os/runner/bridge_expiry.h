// Removes a bridge's entry for a virtual MAC when the daemon stops renewing it.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "os/netlink/linux_netlink.h"
#include "sys/loop.h"

namespace vx::os {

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
    if (const auto entry = BridgeEntry::parse(text))
      (netlink_ ? *netlink_ : netlink_.emplace()).remove_bridge_entry(*entry);
  }

  Loop& loop_;
  std::optional<LinuxNetlink> netlink_;
  std::map<std::string, Loop::Timer> timers_;
};

}  // namespace vx::os
