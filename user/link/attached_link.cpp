#include "link/attached_link.h"

namespace vx {

void AttachedLink::update(const Link& link, LinkTraits traits, const LinkOptions& options) {
  traits_ = std::move(traits);
  if (options.promiscuous) traits_.reception = MacReception::promiscuous;
  other_xdp_program_id_ = attachment().uses_xdp() ? 0 : link.any_xdp_program_id;
  adverts().set_tos(options.tos);
  if (parts_.egress->update(link, traits_, attachment().has_egress(), options.packet_priority))
    adverts().set_priority(parts_.egress->priority());
}

// Frames for the virtual MAC are accepted only because our ingress program marks them as this
// host's. So the virtual MAC cannot be used if another filter may take them first.
std::optional<std::string> AttachedLink::no_virtual_mac() const {
  if (const auto& filter = attachment().in_front()) return *filter + ", and may take its frames";
  return traits_.no_virtual_mac;
}

std::optional<std::string> AttachedLink::other_xdp_program() const {
  if (other_xdp_program_id_ == 0) return std::nullopt;
  return attachment().describe_program(other_xdp_program_id_);
}

std::vector<std::string> AttachedLink::warnings() const {
  std::vector<std::string> warnings = attachment().warnings();
  if (const auto& warning = parts_.egress->warning()) warnings.push_back(*warning);
  return warnings;
}

}  // namespace vx
