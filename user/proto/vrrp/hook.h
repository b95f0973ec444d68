// A program to run, or a FIFO to write a line to, when a router or a group changes state.
#pragma once

#include <array>
#include <bitset>
#include <optional>
#include <string>
#include <vector>

#include "proto/vrrp/transition.h"

namespace vx::vrrp {

struct Hook {
  enum class Arguments : uint8_t { state, none, keepalived };
  /// What a hook can be run for, other than a change of state.
  enum class Event : uint8_t { rival, removed, priority, reload };
  static constexpr std::array<std::string_view, 4> kEventNames{"rival", "removed", "priority",
                                                               "reload"};
  static constexpr Duration kTimeout = 60s;
  static constexpr Duration kTimeoutBeforeActive = 2s;

  std::vector<std::string> command;
  std::bitset<kStates> states;  // It runs on entering any of these states.
  std::bitset<kEventNames.size()> events;
  std::string fifo;  // In place of a command.
  bool before_active = false;
  Arguments arguments = Arguments::state;
  std::string user;  // Empty for the daemon's.
  std::optional<Duration> timeout;
  bool is_left_running = false;  // After the timeout it is left running instead of being killed.

  bool operator==(const Hook&) const = default;

  void add(Event event) { events.set(static_cast<size_t>(event)); }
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
