#include "link/link_warnings.h"

#include <fmt/format.h>

namespace vx {

std::string shaper_warning(const std::string& interface) {
  return fmt::format(
      "adverts and BFD wait in the shaper on {}, so a full uplink can cause a failover; give the "
      "shaper a prio or fq_codel child and set packet_priority = 7, or lengthen bfd_interval",
      interface);
}

std::optional<std::string> bond_warning(const vrrp::Settings& settings, const LinkTraits& traits) {
  const Duration detection = settings.bfd_interval * settings.bfd_multiplier;
  if (settings.detect == vrrp::Detect::none || traits.bond_delay < detection) return std::nullopt;
  return fmt::format(
      "the bond {} may take {} to leave a dead member, and BFD gives up after {}, so the loss of "
      "one member can cause a failover; lower miimon, or raise bfd_interval or bfd_multiplier",
      traits.bond, to_string(traits.bond_delay), to_string(detection));
}

}  // namespace vx
