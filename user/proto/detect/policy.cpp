#include "proto/detect/policy.h"

#include <fmt/format.h>

namespace vx::detect {

vrrp::Loss silence_of(const Address& peer, std::string_view packets, const bfd::Timing& timing,
                      const bfd::Observation& seen, TimePoint now) {
  const TimePoint at = seen.silent_since.value_or(seen.heard_at);
  return {vrrp::Reason::bfd_timeout,
          fmt::format("no {} came from {} for {}; the limit is {} x {}", packets, to_string(peer),
                      to_string(at - seen.heard_at), to_string(timing.interval), timing.multiplier),
          at,
          timing.interval,
          false,
          now - at,
          at - seen.heard_at,
          seen.verdict_at == at};
}

}  // namespace vx::detect
