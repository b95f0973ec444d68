// All the BFD of one local address, and the detectors that share it.
#pragma once

#include <memory>

#include "proto/detect/p2mp_pool.h"
#include "proto/detect/p2p_pool.h"
#include "proto/detect/sbfd_pool.h"

namespace vx::detect {

/// How long a Backup may go on probing an Active that no longer offers S-BFD. The Backup trusts the
/// last type 2 advert for three intervals, and the next three adverts may be lost.
inline Duration longest_stale_probing(const vrrp::Settings& former, const vrrp::Settings& next) {
  return 7 * std::max(former.advert_interval, next.advert_interval);
}

class Pools {
 public:
  Pools(Datapath& datapath, const Address& own)
      : own_(own), sbfd_(datapath), p2p_(datapath), p2mp_(datapath, own) {}

  /// Returns null for plain VRRP. The pools and both arguments must outlive the detector.
  std::unique_ptr<Policy> make_detector(const vrrp::Settings& settings, Policy::Listener& listener);

  P2pPool& single_hop() { return p2p_; }

  /// Keeps the reflector answering after an Active has stopped offering S-BFD, because its Backups
  /// may go on probing it.
  void keep_reflecting(TimePoint until, Duration interval) { sbfd_.linger({until, interval}); }
  /// Forgets the shared advert schedule, so that each router's next advert starts a full lease.
  void restart_advert_schedule() { advert_schedule_ = {}; }

  void observe(uint32_t id, const bfd::Observation& seen, TimePoint now);
  /// Starts, changes and ends sessions as their members and timers ask. Returns when to call it
  /// next.
  Deadline settle(TimePoint now) {
    return earliest(sbfd_.settle(now), earliest(p2p_.settle(now), p2mp_.settle(now)));
  }
  /// Reports that the kernel's entry for this session no longer held what had been written to it.
  void report_tampering(uint32_t id, TimePoint now) const;
  /// Whether a peer would see a failure if the sessions ended now, without sending AdminDown.
  bool is_relied_on() const { return sbfd_.lingers() || !p2p_.empty() || p2mp_.has_head(); }

 private:
  Address own_;
  vrrp::AdvertSchedule advert_schedule_;
  SbfdPool sbfd_;
  P2pPool p2p_;
  P2mpPool p2mp_;
};

}  // namespace vx::detect
