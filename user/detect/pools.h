// All the BFD of one local address, and the detectors that share it.
#pragma once

#include <memory>

#include "detect/p2mp_pool.h"
#include "detect/p2p_pool.h"
#include "detect/sbfd_pool.h"

namespace vx::detect {

/// How long a Backup may go on probing an Active that has given up S-BFD: it trusts the last type 2
/// advert for three intervals, and may lose the next three.
inline Duration longest_trust(const vrrp::Settings& former, const vrrp::Settings& next) {
  return 7 * std::max(former.advert_interval, next.advert_interval);
}

class Pools {
 public:
  Pools(Datapath& datapath, const Address& own)
      : own_(own), sbfd_(datapath), p2p_(datapath), p2mp_(datapath, own) {}

  /// Null for plain VRRP. The pools and both arguments must outlive it.
  std::unique_ptr<Policy> make_detector(const vrrp::Settings& settings, Policy::Listener& listener);

  P2pPool& single_hop() { return p2p_; }

  /// For an Active that has given up S-BFD, whose Backups may go on probing it.
  void keep_reflecting(TimePoint until, Duration interval) { sbfd_.linger({until, interval}); }
  /// The next advert of each router starts a whole lease.
  void restart_cadence() { cadence_ = {}; }

  void observe(uint32_t id, const bfd::Observation& seen, TimePoint now);
  /// Starts, changes and ends sessions as their members and timers ask. Returns when to call it
  /// next.
  Deadline settle(TimePoint now) {
    return earliest(sbfd_.settle(now), earliest(p2p_.settle(now), p2mp_.settle(now)));
  }
  /// The datapath no longer held what it had been told for this session.
  void report_tampering(uint32_t id, TimePoint now) const;
  /// Whether a peer would take it for a failure if the sessions ended now, without a word.
  bool is_relied_on() const { return sbfd_.lingers() || !p2p_.empty() || p2mp_.has_head(); }

 private:
  Address own_;
  vrrp::Cadence cadence_;
  SbfdPool sbfd_;
  P2pPool p2p_;
  P2mpPool p2mp_;
};

}  // namespace vx::detect
