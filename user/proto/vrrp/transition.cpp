#include "proto/vrrp/transition.h"

#include <array>

namespace vx::vrrp {

std::string_view to_string(State state) {
  constexpr std::array kNames{"initialize", "backup", "active", "fault"};
  static_assert(kNames.size() == kStates);
  return kNames.at(static_cast<size_t>(state));
}

std::string_view to_string(Reason reason) {
  constexpr std::array kNames{"startup",    "shutdown",      "advert-timeout", "active-resigned",
                              "preempt",    "outranked",     "bfd-timeout",    "bfd-admin-down",
                              "fault",      "fault-cleared", "lease-expired",  "check-failed",
                              "group",      "drained",       "handover",       "references-lost",
                              "quorum-lost"};
  static_assert(kNames.size() == kReasons);
  return kNames.at(static_cast<size_t>(reason));
}

}  // namespace vx::vrrp
