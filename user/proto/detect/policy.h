// What the three detectors have in common.
#pragma once

#include <algorithm>
#include <vector>

#include <map>

#include "proto/bfd/session.h"
#include "proto/vrrp/detector.h"

namespace vx::detect {

/// One of the routers or checks that share a session.
using Member = vrrp::Detector::Listener*;
template <typename Value>
using ByMember = std::map<Member, Value, vrrp::Detector::Listener::ByAge>;

/// A session, for status.
struct SessionReport {
  std::string_view role;
  Address peer;
  bfd::State state = bfd::State::down;
  bool protects = false;  // The Active's silence would be noticed.
  bfd::Timing timing;     // The interval and multiplier that give the detection time.
  std::optional<bfd::Packet> sent;
  std::optional<bfd::Packet> heard;
  Duration tx_interval{};
  uint32_t id = 0;  // Of a session that receives packets; otherwise 0.
};

class Policy : public vrrp::Detector {
 public:
  Policy(const Policy&) = delete;
  Policy& operator=(const Policy&) = delete;

  vrrp::AdvertSchedule& advert_schedule() final { return advert_schedule_; }
  virtual std::vector<SessionReport> sessions() const = 0;
  /// For the point-to-point draft: the Backup that is to take over, which may be this router.
  virtual std::optional<Address> critical_backup() const { return std::nullopt; }

 protected:
  /// How long a session may be down before that is worth a warning: two packets at the slow rate.
  static constexpr Duration kTimeToComeUp = 1500ms;

  /// All arguments must outlive the policy.
  Policy(const vrrp::Settings& with, Listener& telling, vrrp::AdvertSchedule& advert_schedule)
      : settings(with), listener(telling), advert_schedule_(advert_schedule) {}

  bfd::Timing wanted_timing() const { return {settings.bfd_interval, settings.bfd_multiplier}; }

  const vrrp::Settings& settings;
  Listener& listener;

 private:
  vrrp::AdvertSchedule& advert_schedule_;
};

/// Chooses the timing of a shared session. The interval is the shortest that any member asks for,
/// and the multiplier is the number of such intervals that fit into the shortest detection time.
/// Each value in `members` must have a `timing` field.
template <typename Members>
bfd::Timing fastest(const Members& members) {
  Duration interval = Duration::max();
  Duration detection_time = Duration::max();
  for (const auto& [member, request] : members) {
    interval = std::min(interval, request.timing.interval);
    detection_time = std::min(detection_time, request.timing.detection_time());
  }
  return {interval, static_cast<uint8_t>(detection_time / interval)};
}

/// Confirming a silence departs from the RFCs, so a session does it only if no member is strict.
template <typename Members>
bool may_confirm(const Members& members) {
  return std::ranges::none_of(members, [](const auto& entry) { return entry.second.is_strict; });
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
