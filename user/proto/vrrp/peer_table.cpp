#include "proto/vrrp/peer_table.h"

#include <algorithm>

namespace vx::vrrp {

void PeerTable::learn(const Candidate& router, bool is_backup, TimePoint now) {
  if (router.priority == kResignPriority) {
    forget(router.address);
    return;
  }
  entries_[router.address] = {router, is_backup, now + 3 * router.interval};
  if (entries_.size() <= kCapacity) return;
  entries_.erase(std::ranges::max_element(entries_, outranks,
                                          [](const auto& entry) { return entry.second.router; }));
}

bool PeerTable::expire(TimePoint now) {
  return std::erase_if(entries_, [&](const auto& entry) { return entry.second.until <= now; }) != 0;
}

Deadline PeerTable::deadline() const {
  Deadline first;
  for (const auto& [address, entry] : entries_) first = earliest(first, entry.until);
  return first;
}

std::vector<Candidate> PeerTable::routers(TimePoint now) const {
  std::vector<Candidate> routers;
  for (const auto& [address, entry] : entries_) {
    if (now < entry.until) routers.push_back(entry.router);
  }
  return routers;
}

std::optional<Candidate> PeerTable::best_backup() const {
  std::optional<Candidate> best;
  for (const auto& [address, entry] : entries_) {
    if (entry.is_backup && (!best || outranks(entry.router, *best))) best = entry.router;
  }
  return best;
}

}  // namespace vx::vrrp
