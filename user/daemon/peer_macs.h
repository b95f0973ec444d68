// Whether an advert came straight from a listed peer. The rule of TTL 255 is there to prove that no
// router forwarded the packet, and a frame from the peer's own MAC proves the same.
#pragma once

#include <map>

#include "base/time.h"
#include "net/link.h"

namespace vx::daemon {

class PeerMacs {
 public:
  /// With `is_own_gateway`, the peer sends from a loopback address, and the route to that leads to
  /// the peer itself.
  bool is_from(const Address& peer, const Mac& sender, net::Netlink& netlink, const net::Link& link,
               bool is_own_gateway);
  void clear() { known_.clear(); }

 private:
  struct Known {
    std::optional<Mac> mac;
    TimePoint ask_again_at;
  };

  std::map<Address, Known> known_;
};

}  // namespace vx::daemon
