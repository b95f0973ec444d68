#include "daemon/control_egress.h"

#include <linux/pkt_sched.h>

#include "daemon/interfaces.h"
#include "daemon/link_warnings.h"

namespace vx::daemon {

bool ControlEgress::update(const net::Link& link, const net::LinkTraits& traits,
                           bool has_egress_hook) {
  const auto& chosen = services_.interfaces.options().packet_priority;
  const std::optional<std::string> shaped = chosen ? std::nullopt : traits.blind_shaper;
  warning_.reset();
  if (shaped == link.name && has_egress_hook) {
    use_bypass(link.name);
  } else if (shaped) {
    warning_ = shaper_warning(*shaped);
  }
  const bool is_bypassed = shaped && !warning_;

  vx_egress next{.priority = chosen.value_or(TC_PRIO_CONTROL),
                 .bypass_ifindex = is_bypassed ? bypass_->ifindex() : 0};
  if (!chosen && !is_bypassed && traits.unshaped_priority != 0)
    next.priority = traits.unshaped_priority;
  const vx_egress former = std::exchange(value_, next);
  if (former.priority != next.priority || former.bypass_ifindex != next.bypass_ifindex)
    services_.object.egress().set(ifindex_, next);
  if (!is_bypassed) bypass_.reset();  // Now that no frame is sent into it.
  return former.priority != next.priority;
}

void ControlEgress::use_bypass(const std::string& shaped) {
  constexpr Duration kRetryPause =
      1min;  // Making the pair and deleting it again holds up the loop.
  try {
    if (Clock::now() >= retry_at_) {
      if (bypass_) bypass_->repair();
      if (!bypass_) bypass_ = services_.interfaces.bypass();
      return;
    }
  } catch (const Error& error) {
    bypass_error_ = error.what();
    retry_at_ = Clock::now() + kRetryPause;
  }
  warning_ = fmt::format("{} ({})", shaper_warning(shaped), bypass_error_);
}

}  // namespace vx::daemon
