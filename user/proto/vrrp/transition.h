// States, and the record of why one changed.
#pragma once

#include <string>
#include <string_view>

#include "proto/base/time.h"

namespace vx::vrrp {

// Both enums are saved by number in include/vrrp_xdp/record.h, so new values go at the end.

/// `fault` is RFC 9568's Initialize, entered because the host cannot serve.
enum class State : uint8_t { initialize, backup, active, fault };

enum class Reason : uint8_t {
  startup,
  shutdown,
  advert_timeout,
  active_resigned,
  preempt,
  outranked,
  bfd_timeout,
  bfd_admin_down,
  fault,
  fault_cleared,
  lease_expired,
  check_failed,
  group,
  drained,
  handover,
  references_lost,
  quorum_lost,
};

constexpr size_t kStates = static_cast<size_t>(State::fault) + 1;
constexpr size_t kReasons = static_cast<size_t>(Reason::quorum_lost) + 1;

struct Cause {
  Reason reason = Reason::startup;
  std::string detail;
  /// Set for a takeover caused by a detector or a resignation: when the cause was detected, and how
  /// long the protocol then waited so that a better Backup could go first.
  Deadline detected_at;
  Duration skew{};
  /// Set for a takeover from an Active that is gone: how long it had been silent when that was
  /// detected.
  std::optional<Duration> silence;
  /// Set for any takeover except a preemption: when it fell due, before any wait for a group or a
  /// hook.
  Deadline due_at;
};

struct Transition {
  State from;
  State to;
  Cause cause;
};

using vx::to_string;
std::string_view to_string(State state);
std::string_view to_string(Reason reason);

}  // namespace vx::vrrp
