#include "daemon/peer_macs.h"

#include "net/neighbor.h"

namespace vx::daemon {

bool PeerMacs::is_from(const Address& peer, const Mac& sender, net::Netlink& netlink,
                       const net::Link& link, bool is_own_gateway) {
  constexpr Duration kPause = 5ms;  // So that a flood does not become one of netlink requests.
  Known& known = known_[peer];
  if (const TimePoint now = Clock::now(); known.mac != sender && now >= known.ask_again_at) {
    const auto hop = net::find_next_hop(netlink, link, peer);
    const bool is_direct = hop && (is_own_gateway || !hop->is_gateway);
    known = {is_direct ? std::optional(hop->mac) : std::nullopt, now + kPause};
  }
  return known.mac == sender;
}

}  // namespace vx::daemon
