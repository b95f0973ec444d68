// The routers heard lately (draft-ietf-rtgwg-vrrp-bfd-p2p section 3.2).
#pragma once

#include <map>
#include <vector>

#include "proto/vrrp/settings.h"

namespace vx::vrrp {

class PeerTable {
 public:
  /// When it is full, the lowest-ranking routers are left out.
  static constexpr size_t kCapacity = 32;

  /// The entry lasts for three of the router's intervals. Priority 0 removes it.
  void learn(const Candidate& router, bool is_backup, TimePoint now);
  void forget(const Address& address) { entries_.erase(address); }
  void clear() { entries_.clear(); }
  /// True if an entry has aged out.
  bool expire(TimePoint now);
  Deadline deadline() const;

  /// In the order of their addresses.
  std::vector<Candidate> routers(TimePoint now) const;
  /// The best of the routers whose latest packet was a BACKUP ADVERTISEMENT.
  std::optional<Candidate> best_backup() const;

 private:
  struct Entry {
    Candidate router;
    bool is_backup = false;
    TimePoint until;
  };

  std::map<Address, Entry> entries_;
};

}  // namespace vx::vrrp
