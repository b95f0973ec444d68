#include "link/peer_macs.h"

namespace vx {

bool PeerMacs::is_from(const Address& peer, const Mac& sender, uint32_t ifindex,
                       bool is_own_gateway, TimePoint now) {
  constexpr Duration kPause =
      5ms;  // Keeps a flood of adverts from causing a flood of netlink requests.
  Known& known = known_[peer];
  if (known.mac != sender && now >= known.ask_again_at) {
    const auto hop = links_.find_next_hop(ifindex, peer, false);
    const bool is_direct = hop && (is_own_gateway || !hop->is_gateway);
    known = {is_direct ? std::optional(hop->mac) : std::nullopt, now + kPause};
  }
  return known.mac == sender;
}

}  // namespace vx
