// A program to run when a router or a group changes state.
#pragma once

#include <bitset>
#include <optional>
#include <string>
#include <vector>

#include "proto/vrrp/transition.h"

namespace vx::vrrp {

struct Hook {
  enum class Arguments : uint8_t { state, none, keepalived };
  static constexpr Duration kTimeout = 60s;
  static constexpr Duration kTimeoutBeforeActive = 2s;

  std::vector<std::string> command;
  std::bitset<kStates> states;  // It runs on entering any of these states.
  bool before_active = false;
  Arguments arguments = Arguments::state;
  std::string user;  // Empty for the daemon's.
  std::optional<Duration> timeout;
  bool is_left_running = false;  // After the timeout it is left running instead of being killed.

  bool operator==(const Hook&) const = default;

  Duration limit(bool before) const {
    return timeout.value_or(before ? kTimeoutBeforeActive : kTimeout);
  }
};

/// The longest time for which these hooks can delay a takeover.
inline Duration time_before_active(const std::vector<Hook>& hooks) {
  Duration total{};
  for (const Hook& hook : hooks) total += hook.before_active ? hook.limit(true) : 0s;
  return total;
}

}  // namespace vx::vrrp
