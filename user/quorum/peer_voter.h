// This host as a voter, for its own routers and for its peers. The kernel makes its promises, and
// its votes are kept in a pinned map, so both outlast a restart of the daemon.
#pragma once

#include "link/link_cache.h"
#include "proto/arbiter/voter.h"
#include "quorum/lease_ports.h"
#include "state/maps/bpf_object.h"
#include "sys/random.h"

namespace vx {

class PeerVoter final : arbiter::Voter::Host, Immovable {
 public:
  /// What this host's own routers have to say.
  struct Routers {
    /// Whether the request's list of members may stand in for the arbiter.
    std::function<bool(const arbiter::Request&)> accepts_members;
    std::function<void(const arbiter::Reminder&)> remind;
    /// A peer has given its vote back.
    std::function<void(const arbiter::Request&)> released;
  };

  /// This host does not vote for its own routers before `votes_from`.
  PeerVoter(Random& random, const Clock& clock, const BpfObject& object, LeasePorts& ports,
            arbiter::Uptime votes_from, Routers routers);

  arbiter::Voter& voter() { return voter_; }
  const arbiter::Voter& voter() const { return voter_; }
  /// A session outlives a link that is deleted and made again, and its reminders must then go out
  /// on the new one.
  void move_clients(const Address& local, uint32_t ifindex, const LinkCache& links);

 private:
  void adopt();
  void change_saved_client(uint32_t session, const std::function<void(vx_client&)>& change) const;

  uint32_t random() override { return random_.next(); }
  void open(uint32_t session, const arbiter::Client& client) override;
  arbiter::Uptime promised_until(uint32_t session) const override;
  void note_request(uint32_t session, const arbiter::Client& client) override;
  void stop_promising(uint32_t session) override { object_.clients().erase(session); }
  void close(uint32_t session) override;
  void save(arbiter::Name name, const arbiter::Vote* vote) override;
  void send(const arbiter::Client& client, const arbiter::Message& message) override;
  void consider(const arbiter::Owner& owner, const arbiter::Request& request,
                arbiter::Reply& reply) override;
  void remind_own(const arbiter::Reminder& reminder) override { routers_.remind(reminder); }

  Random& random_;
  const Clock& clock_;
  const BpfObject& object_;
  LeasePorts& ports_;
  arbiter::Uptime votes_from_;
  Routers routers_;
  /// A peer keeps its session even after this host's routers have stopped using an arbiter.
  std::map<uint32_t, LeasePorts::Hold> held_ports_;
  arbiter::Voter voter_;
};

}  // namespace vx
