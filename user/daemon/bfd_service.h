// The controller's side of in-kernel BFD, for all interfaces: session numbers, events from the
// kernel, and the periodic check that makes a lost event, token or map entry harmless.
#pragma once

#include <map>
#include <random>

#include "base/notices.h"
#include "detect/pools.h"
#include "offload/bfd_maps.h"
#include "offload/events.h"
#include "offload/pacer.h"
#include "os/loop.h"

namespace vx::daemon {

class BfdService : Immovable {
 public:
  BfdService(Loop& loop, net::Netlink& netlink, const offload::Object& object,
             const std::filesystem::path& run_dir);

  /// `listener` hears the interface of each session that has timed out, before any timer acts on
  /// it.
  void on_silence(std::function<void(uint32_t ifindex)> listener) {
    on_silence_ = std::move(listener);
  }
  /// The pacer carries on for at least `lease` after the daemon was last heard from.
  void set_lease(Duration lease);
  /// Removes the sessions of a previous daemon that nobody has inherited, and begins the checks.
  void start();
  void renew_lease();
  /// Someone may have changed the pacer's links.
  void repair_pacer();

  /// News of the session goes to `pools` until it is released.
  uint32_t allocate(detect::Pools& pools);
  void assign(uint32_t id, detect::Pools& pools) { pools_[id] = &pools; }
  void release(uint32_t id);
  void release_all(const detect::Pools& pools);
  /// There is a new session to send for. Many calls at once cost one token.
  void start_pacer() { kick_timer_.set(Clock::now()); }
  /// Whether a peer would take it for a failure if the daemon ended now.
  bool is_relied_on() const;

  offload::BfdMaps& maps() { return maps_; }
  offload::Pacer& pacer() { return pacer_; }

 private:
  void read_events();
  void deliver(uint32_t id, const bfd::Observation& seen);
  void check();

  offload::Pacer pacer_;
  Duration lease_{};
  Deadline repair_again_at_;
  Notices logged_;
  offload::BfdMaps maps_;
  offload::Events events_;
  std::random_device random_;
  std::map<uint32_t, detect::Pools*> pools_;
  std::function<void(uint32_t)> on_silence_;
  Loop::Watch watch_;
  Loop::Timer timer_;
  Loop::Timer kick_timer_;
};

}  // namespace vx::daemon
