#include "link/attach/control_egress.h"

#include <linux/pkt_sched.h>

#include <utility>

#include "link/link_warnings.h"

namespace vx {

bool ControlEgress::update(const Link& link, const LinkTraits& traits, bool has_egress_program,
                           std::optional<uint32_t> chosen) {
  const std::optional<std::string> shaped = chosen ? std::nullopt : traits.priority_ignoring_shaper;
  warning_.reset();
  if (shaped == link.name && has_egress_program) {
    use_bypass(link.name);
  } else if (shaped) {
    warning_ = shaper_warning(*shaped);
  }
  const bool is_bypassed = shaped && !warning_;

  vx_egress next{.priority = chosen.value_or(TC_PRIO_CONTROL),
                 .bypass_ifindex = is_bypassed ? bypass_.ifindex() : 0};
  if (!chosen && !is_bypassed && traits.unshaped_priority != 0)
    next.priority = traits.unshaped_priority;
  const vx_egress former = std::exchange(value_, next);
  if (former.priority != next.priority || former.bypass_ifindex != next.bypass_ifindex)
    map_.set(ifindex_, next);
  // Release the bypass only now that the map sends no more frames into it.
  if (!is_bypassed) bypass_use_.reset();
  return former.priority != next.priority;
}

void ControlEgress::use_bypass(const std::string& shaped) {
  // Creating the pair and deleting it again blocks the loop, so a failed attempt is not repeated
  // soon.
  constexpr Duration kRetryPause = 1min;
  try {
    if (clock_.now() >= retry_at_) {
      bypass_use_ = bypass_.use();
      return;
    }
  } catch (const Error& error) {
    bypass_error_ = error.what();
    retry_at_ = clock_.now() + kRetryPause;
  }
  warning_ = fmt::format("{} ({})", shaper_warning(shaped), bypass_error_);
}

}  // namespace vx
