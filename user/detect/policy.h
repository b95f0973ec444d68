// What the three detectors have in common.
#pragma once

#include <algorithm>
#include <vector>

#include "bfd/session.h"
#include "vrrp/detector.h"

namespace vx::detect {

/// A session, for status.
struct SessionReport {
  std::string_view role;
  Address peer;
  bfd::State state = bfd::State::down;
  bool protects = false;  // The Active's silence would be noticed.
  bfd::Timing timing;     // What makes the detection time.
  std::optional<bfd::Packet> sent;
  std::optional<bfd::Packet> heard;
  Duration tx_interval{};
};

class Policy : public vrrp::Detector {
 public:
  Policy(const Policy&) = delete;
  Policy& operator=(const Policy&) = delete;

  vrrp::Cadence& cadence() final { return cadence_; }
  virtual std::vector<SessionReport> sessions() const = 0;
  /// For the point-to-point draft: the Backup that is to take over, which may be this router.
  virtual std::optional<Address> critical_backup() const { return std::nullopt; }

 protected:
  /// How long a session may be down before that is worth a warning: two packets at the slow rate.
  static constexpr Duration kTimeToComeUp = 1500ms;

  /// All must outlive the policy.
  Policy(const vrrp::Settings& with, Listener& telling, vrrp::Cadence& cadence)
      : settings(with), listener(telling), cadence_(cadence) {}

  bfd::Timing wanted_timing() const { return {settings.bfd_interval, settings.bfd_multiplier}; }

  const vrrp::Settings& settings;
  Listener& listener;

 private:
  vrrp::Cadence& cadence_;
};

/// For a shared session: the shortest interval that any member asks for, and as many of them as fit
/// the shortest detection time. `members` maps each to something with a `timing`.
template <typename Members>
bfd::Timing fastest(const Members& members) {
  Duration interval = Duration::max();
  Duration detection_time = Duration::max();
  for (const auto& [member, wish] : members) {
    interval = std::min(interval, wish.timing.interval);
    detection_time = std::min(detection_time, wish.timing.detection_time());
  }
  return {interval, static_cast<uint8_t>(detection_time / interval)};
}

/// The report of a session that was Up until `seen` showed silence.
vrrp::Loss silence_of(const Address& peer, std::string_view packets, const bfd::Timing& timing,
                      const bfd::Observation& seen, TimePoint now);

/// Tells each of `members` that its session had been tampered with.
template <typename Members>
void report_repair(const Members& members, std::string_view session, TimePoint now) {
  const std::string what = "this router's " + std::string(session) +
                           " was missing or altered in the kernel; it has been restored";
  for (const auto& entry : members) {
    if (entry.first) entry.first->inconsistent(what, now);
  }
}

}  // namespace vx::detect
