// The BFD endpoints of one link: one for each local address that routers or checks send from.
#pragma once

#include <map>
#include <memory>
#include <set>

#include "link/bfd/bfd_endpoint.h"

namespace vx {

class BfdEndpoints : Immovable {
 public:
  BfdEndpoints(Loop& loop, BfdService& bfd, Sockets& sockets, const LinkCache& links,
               const Link& link)
      : loop_(loop),
        bfd_(bfd),
        sockets_(sockets),
        links_(links),
        ifindex_(link.index),
        name_(link.name) {}

  /// An endpoint outlasts its users for long enough to tell its peers that the sessions are ending.
  std::shared_ptr<BfdEndpoint> find_or_make(const Prefix& source, const Mac& mac);
  /// Routers share sessions, so a single `max_hops` applies to all BFD on the link.
  void configure(uint8_t max_hops, const std::set<Address>& unicast_peers);
  /// Writes at once what would otherwise wait for the end of this turn of the loop.
  void settle();
  /// Forgets the shared advert schedules, so that each router's next advert starts a full lease.
  void restart_advert_schedule();
  /// Drops the endpoints that have ended. True if none is left.
  bool prune();

 private:
  Loop& loop_;
  BfdService& bfd_;
  Sockets& sockets_;
  const LinkCache& links_;
  uint32_t ifindex_;
  std::string name_;
  uint8_t max_hops_ = 0;
  // Shared with the endpoints, because a check may hold one for a moment after the link has gone.
  std::shared_ptr<std::set<Address>> unicast_peers_ = std::make_shared<std::set<Address>>();
  std::map<Address, std::shared_ptr<BfdEndpoint>> all_;
};

}  // namespace vx
