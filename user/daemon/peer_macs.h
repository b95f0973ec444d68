// Whether an advert came straight from a listed peer. The rule of TTL 255 is there to prove that no
// router forwarded the packet, and a frame from the peer's own MAC proves the same.
#pragma once

#include <map>

#include "base/time.h"
#include "net/netlink.h"

namespace vx::daemon {

class PeerMacs {
 public:
  bool is_from(const Address& peer, const Mac& sender, net::Netlink& netlink, uint32_t ifindex);
  void clear() { known_.clear(); }

 private:
  struct Known {
    std::optional<Mac> mac;
    TimePoint ask_again_at;
  };

  std::map<Address, Known> known_;
};

}  // namespace vx::daemon
