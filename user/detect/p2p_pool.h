// The single-hop sessions of one local address: one for each peer, whichever routers need it and in
// whatever role (RFC 5881 section 3).
#pragma once

#include <map>

#include "bfd/single_hop.h"
#include "detect/datapath.h"
#include "detect/policy.h"

namespace vx::detect {

class P2pPool {
 public:
  using Member = vrrp::Detector::Listener*;

  struct Wish {
    bfd::Timing timing;
    Deadline lease_end;      // Set by an Active, for which the session vouches.
    bool immediate = false;  // A Backup that takes over with no skew.
    bool monitors = false;   // No router's: it hears of every change by `backup_changed`.
  };

  explicit P2pPool(Datapath& datapath) : datapath_(datapath) {}

  /// Both take effect in `settle`, so a session survives a router that leaves and joins again.
  void join(Member member, const Address& peer, const Wish& wish);
  void leave(Member member, const Address& peer);
  const bfd::SingleHop& session(const Address& peer) const { return sessions_.at(peer).machine; }

  void observe(uint32_t id, const bfd::Observation& seen, TimePoint now);
  /// Returns when it should be called next.
  Deadline settle(TimePoint now);
  void report_tampering(uint32_t id, TimePoint now) const;
  bool empty() const { return sessions_.empty(); }

 private:
  struct Session {
    uint32_t id;
    bfd::SingleHop machine;
    std::map<Member, Wish> members;
    TimePoint lease_end = TimePoint::max();
    std::optional<bfd::Orders> published;
  };

  static void follow_wishes(Session& session, TimePoint lease_end, TimePoint now);
  void publish(const Address& peer, Session& session);

  Datapath& datapath_;
  std::map<Address, Session> sessions_;
  std::map<uint32_t, Address> peers_;  // By session.
};

}  // namespace vx::detect
