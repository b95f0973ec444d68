// What the routers that have an arbiter share: the sessions with their voters, and this host's own
// voter. It passes each message on to the router that it is for.
#pragma once

#include "config/config.h"
#include "quorum/peer_voter.h"
#include "quorum/voter_session.h"

namespace vx {

class RouterLease;

class LeaseService : Immovable {
 public:
  LeaseService(Loop& loop, Random& random, Netlink& netlink, Sockets& sockets,
               const LinkCache& links, InterfaceTable& interfaces, const BpfObject& object,
               BfdService& bfd);

  void configure(const config::Config& config);
  /// Call this once every router has started. It ends the sessions that none has adopted.
  void end_adoption();
  /// Keeps the kernel renewing for as long as any router's gate could stay open.
  void keep_renewing();
  std::vector<std::string> warnings() const { return ports_.warnings(); }

  // The rest is for RouterLease.

  Loop& loop() const { return sessions_.loop; }
  Random& random() const { return sessions_.random; }
  const LinkCache& links() const { return sessions_.links; }
  const BpfObject& object() const { return sessions_.object; }
  LeasePorts& ports() { return ports_; }
  arbiter::Voter& voter() { return own_voter_.voter(); }
  /// A router sends from `local` on this link now.
  void move_clients(const Address& local, uint32_t ifindex) {
    own_voter_.move_clients(local, ifindex, links());
  }
  std::shared_ptr<VoterSession> find_or_make(const VoterSession::Key& key);
  /// Returns the router's tag, which is `wanted` unless that is 0 or taken.
  uint32_t add(RouterLease& router, uint32_t wanted);
  void rename(uint32_t tag, std::span<const arbiter::Name> former,
              std::span<const arbiter::Name> names);
  void remove(uint32_t tag) { routers_.erase(tag); }

 private:
  void poll();
  void receive(const arbiter::Verified<arbiter::Message>& message, const arbiter::Path& path);
  void deliver(VoterSession& session, const arbiter::Message& message) const;
  RouterLease* find(uint32_t tag) const;
  RouterLease* find(std::span<const arbiter::Name> names) const;
  PeerVoter::Routers own_routers();

  LeasePorts ports_;
  VoterSession::Context sessions_;
  arbiter::Uptime votes_from_;
  PeerVoter own_voter_;
  std::map<VoterSession::Key, std::weak_ptr<VoterSession>> by_key_;
  std::map<uint32_t, RouterLease*> routers_;
  std::set<std::pair<arbiter::Name, uint32_t>> named_;
  Duration poll_gap_ = 1s;
  Duration shortest_gate_lease_{};
  TimePoint tidied_at_;
  Loop::Timer timer_;
};

}  // namespace vx
