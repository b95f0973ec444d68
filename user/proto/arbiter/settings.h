// A router's arbiter, and the limits that both must agree on. docs/arbiter.md has the protocol.
#pragma once

#include <string>
#include <vector>

#include "proto/base/address.h"
#include "proto/base/time.h"

namespace vx::arbiter {

/// A time on CLOCK_BOOTTIME, which counts a suspend.
using Uptime = Duration;
/// The digest of something that two routers must not hold at once. Routers that share a name are
/// peers, and each vote is for names.
using Name = uint64_t;  // It has 62 bits.
/// Grows with each change of owner.
using Epoch = uint64_t;

constexpr uint16_t kPort = 7785;
constexpr uint32_t kKeySet = 1;  // Of Config::bfd_keys.
constexpr size_t kMostMembers = 8;
constexpr size_t kMostOwnNames = 4;
constexpr size_t kMostNames = 2 * kMostOwnNames;  // With those from before a reload.
constexpr Duration kShortestLease = 20ms;
constexpr Duration kLongestLease = 800ms;

/// The margin covers clocks that run at different rates.
constexpr Duration promise_for(Duration lease) { return lease * 5 / 4; }
/// A voter that has forgotten its promises waits for the longest that it could have made. That wait
/// has the same margin as any promise.
constexpr Duration kRestartWait = promise_for(kLongestLease);
/// For this long after the arbiter has confirmed a list of members, it drops none of them.
constexpr Duration kMembersLifetime = 1h;

struct Settings {
  Socket server;
  std::string id;  // Empty unless the file sets `arbiter_id`.
  Duration lease = 70ms;
  std::vector<Name> names;

  bool operator==(const Settings&) const = default;
};

}  // namespace vx::arbiter
