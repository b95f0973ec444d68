// The controller's side of in-kernel BFD, for all interfaces. It allocates session IDs and passes
// the kernel's verdicts on. Four times a second it checks that no event or token was lost. It
// audits the maps as often, but reads at most a thousand sessions a second.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "link/bfd/bfd_alarm.h"
#include "link/bfd/bfd_maps.h"
#include "link/bfd/pacer.h"
#include "proto/base/notices.h"
#include "proto/detect/pools.h"
#include "sys/loop.h"
#include "sys/random.h"

namespace vx {

class BfdService : Immovable {
 public:
  BfdService(Loop& loop, Random& random, const BpfObject& object, Pacer& pacer,
             std::unique_ptr<SessionEvents> events);

  /// `listener` is told the interface of each session that has timed out, before any timer can act
  /// on the timeout.
  void on_silence(std::function<void(uint32_t ifindex)> listener) {
    on_silence_ = std::move(listener);
  }
  /// `listener` is told once of each doubt and of each silence.
  void on_alarm(std::function<void(const BfdAlarm&)> listener) { on_alarm_ = std::move(listener); }
  /// Call this once every interface has this daemon's programs. It replaces an earlier daemon's
  /// pacer, removes the sessions that nobody has inherited, and begins the periodic check.
  void start();

  /// The pacer carries on for at least `lease` after the daemon last ran.
  void set_lease(Duration lease);
  void renew_lease();
  /// Someone may have changed the pacer's links.
  void repair_pacer();
  /// Call this when there is a new session to send for. Several calls in one turn of the loop send
  /// only one token.
  void start_pacer() { token_timer_.set(loop_.now()); }
  bool is_pacer_running() const { return pacer_.is_running(loop_.now()); }

  /// Returns a new session ID. The session's events go to `pools` until the ID is released.
  uint32_t allocate(detect::Pools& pools);
  void assign(uint32_t id, detect::Pools& pools) { pools_[id] = &pools; }
  void release(uint32_t id);
  void release_all(const detect::Pools& pools);

  /// Whether a peer would take it for a failure if the daemon ended now.
  bool is_relied_on() const;
  BfdMaps& maps() { return maps_; }
  const BfdMaps& maps() const { return maps_; }

 private:
  void read_events();
  void deliver(uint32_t id, const bfd::Observation& seen);
  void raise_alarm(uint32_t id, BfdAlarm alarm, TimePoint heard_at);
  void check();
  void audit(TimePoint now);
  void check_probers();

  Loop& loop_;
  Random& random_;
  Pacer& pacer_;
  Duration lease_{};
  TimePoint started_at_;
  TimePoint next_audit_;
  uint64_t events_lost_ = 0;
  Deadline repair_again_at_;
  Notices logged_;
  BfdMaps maps_;
  std::unique_ptr<SessionEvents> events_;
  std::map<uint32_t, detect::Pools*> pools_;
  std::function<void(uint32_t)> on_silence_;
  std::function<void(const BfdAlarm&)> on_alarm_;
  /// For each session and reflector, its last alarm and when the peer had last been heard then.
  std::map<uint32_t, std::pair<BfdAlarm::Kind, TimePoint>> alarms_;
  std::map<uint32_t, Deadline> verdicts_;  // The last of each session that `on_alarm_` was told of.
  Loop::Watch watch_;
  Loop::Timer check_timer_;
  Loop::Timer probers_timer_;
  Loop::Timer token_timer_;
};

}  // namespace vx
