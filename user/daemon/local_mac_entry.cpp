#include "daemon/local_mac_entry.h"

#include "os/log.h"
#include "runner/runner.h"

namespace vx::daemon {

LocalMacEntry::LocalMacEntry(const Services& services, const net::BridgeEntry& entry)
    : services_(services), entry_(entry) {
  services_.ledger.inherit(entry_.text());
  services_.ledger.add(entry_.text());
}

LocalMacEntry::~LocalMacEntry() {
  try {
    undo(services_.netlink, services_.ledger, entry_.text());
  } catch (const std::exception& error) {
    log_warning("bridge", error.what());
  }
}

void LocalMacEntry::keep_until(TimePoint lease_end) {
  const bool has_lapsed = Clock::now() >= std::exchange(lease_end_, lease_end);
  services_.runner.expire_bridge_entry(entry_.text(), lease_end);
  if (has_lapsed) repair();
}

void LocalMacEntry::repair() const {
  if (Clock::now() < lease_end_) entry_.add(services_.netlink);
}

void LocalMacEntry::undo(net::Netlink& netlink, Ledger& ledger, const std::string& change) {
  const auto entry = net::BridgeEntry::parse(change);
  if (!entry) return;
  entry->remove(netlink);
  ledger.remove(change);
}

}  // namespace vx::daemon
