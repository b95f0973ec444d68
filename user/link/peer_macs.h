// Whether an advert came straight from a listed peer. The rule that the TTL must be 255 is there to
// prove that no router forwarded the packet, and a frame from the peer's own MAC proves the same.
#pragma once

#include <map>
#include <optional>

#include "link/link_cache.h"

namespace vx {

class PeerMacs {
 public:
  explicit PeerMacs(const LinkCache& links) : links_(links) {}

  /// With `is_own_gateway`, the peer sends from a loopback address, so the gateway on the route to
  /// that address is the peer itself.
  bool is_from(const Address& peer, const Mac& sender, uint32_t ifindex, bool is_own_gateway,
               TimePoint now);
  void clear() { known_.clear(); }

 private:
  struct Known {
    std::optional<Mac> mac;
    TimePoint ask_again_at;
  };

  const LinkCache& links_;
  std::map<Address, Known> known_;
};

}  // namespace vx
