// The single-hop sessions of one local address. There is one session for each peer, shared by all
// routers that need it, whatever their roles (RFC 5881 section 3).
#pragma once

#include <map>

#include "proto/bfd/single_hop.h"
#include "proto/detect/datapath.h"
#include "proto/detect/policy.h"

namespace vx::detect {

class P2pPool {
 public:
  struct ClientRequest {
    bfd::Timing timing;
    /// Set by an Active. The session shows that the Active is alive, so it stops sending when the
    /// lease ends.
    Deadline lease_end;
    bool immediate = false;  // A Backup that takes over with no skew.
    /// The member is a check and not a router. It is told of every change through `backup_changed`.
    bool monitors = false;
    bool is_strict = false;
    Duration idle_interval = bfd::SingleHop::kSlowInterval;
  };

  explicit P2pPool(Datapath& datapath) : datapath_(datapath) {}

  /// Both take effect in `settle`, so a session survives a router that leaves and joins again.
  void join(Member member, const Address& peer, const ClientRequest& request);
  void leave(Member member, const Address& peer);
  const bfd::SingleHop& session(const Address& peer) const { return sessions_.at(peer).machine; }
  uint32_t id_of(const Address& peer) const { return sessions_.at(peer).id; }

  void observe(uint32_t id, const bfd::Observation& seen, TimePoint now);
  /// Returns when it should be called next.
  Deadline settle(TimePoint now);
  void report_tampering(uint32_t id, TimePoint now) const;
  bool empty() const { return sessions_.empty(); }

 private:
  struct Session {
    uint32_t id;
    bfd::SingleHop machine;
    ByMember<ClientRequest> members;
    TimePoint lease_end = TimePoint::max();
    std::optional<bfd::SessionConfig> published;
    bool is_for_checks = false;
  };

  static void apply_requests(Session& session, TimePoint lease_end, TimePoint now);
  void publish(const Address& peer, Session& session);

  Datapath& datapath_;
  std::map<Address, Session> sessions_;
  std::map<uint32_t, Address> peers_;  // By session.
};

}  // namespace vx::detect
