// Decides how long a Backup waits before it acts on BFD's verdict. A timeout says only that this
// host cannot hear the Active, not which of the two is cut off.
#pragma once

#include <optional>
#include <string>

#include "instance/safeguards/peer_channel.h"
#include "link/bfd/bfd_alarm.h"

namespace vx {

class VerdictGuard : Immovable {
 public:
  VerdictGuard(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router,
               PeerChannel& channel);

  /// Either may be null.
  void attach(Neighborhood* link, ReferenceMonitor* references);
  void note_active_mac(const Mac& mac) { active_mac_ = mac; }
  /// Asks now what `weigh` will want to know.
  void doubt(const BfdAlarm& alarm) const;
  /// As vrrp::Host::weigh. `damping` multiplies the detection time.
  std::optional<Duration> weigh(const vrrp::Loss& loss, int damping);
  void references_changed();

  /// How often it would have taken over, had `bfd_observe` been off.
  uint64_t observed_failovers() const { return observed_; }

 private:
  /// A verdict that waits for a reference host to answer.
  struct Wait {
    TimePoint doubted_at;
    TimePoint earliest_takeover;
    TimePoint late_from;
  };

  void observe(const vrrp::Loss& loss);
  bool must_wait_for_references(TimePoint silent_from, TimePoint doubted_at) const;
  void expire();

  Loop& loop_;
  const vrrp::Settings& settings_;
  vrrp::Router& router_;
  PeerChannel& channel_;
  Neighborhood* link_ = nullptr;
  ReferenceMonitor* references_ = nullptr;
  std::optional<Mac> active_mac_;
  std::optional<Wait> wait_;
  uint64_t observed_ = 0;
  TimePoint may_log_at_;
  Loop::Timer timer_;
};

}  // namespace vx
