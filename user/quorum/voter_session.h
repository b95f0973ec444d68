// This host's session with one voter. The kernel renews it (bpf/renewal.h), and every router that
// has that voter shares it.
#pragma once

#include <tuple>

#include "link/bfd/bfd_service.h"
#include "link/interface_table.h"
#include "quorum/lease_ports.h"
#include "sys/listeners.h"

namespace vx {

class VoterSession : Immovable {
 public:
  struct Key {
    Socket voter;
    /// The link that the voter is reached on, or a VRF. With 0 the routes choose.
    uint32_t scope = 0;
    std::optional<Address> local;  // If unset, the routes choose.
    Duration lease{};

    auto fields() const { return std::tie(voter.address, voter.port, scope, local, lease); }
    bool operator<(const Key& other) const { return fields() < other.fields(); }
  };

  /// What all sessions use.
  struct Context {
    Loop& loop;
    Random& random;
    Netlink& netlink;
    const LinkCache& links;
    InterfaceTable& interfaces;
    const BpfObject& object;
    BfdService& bfd;
    LeasePorts& ports;
    std::map<uint32_t, VoterSession*> by_number;
    std::map<uint32_t, vx_renewal> left;  // An earlier daemon's sessions, until they are adopted.
  };

  VoterSession(Context& context, const Key& key);
  ~VoterSession();

  /// It changes when the voter has ended the session, which makes all its votes void.
  uint32_t number() const { return number_; }
  const Key& key() const { return key_; }
  /// Whether the voter's promise can be counted on at this instant.
  bool is_live() const;
  /// How long it has had no promise, as of the last `poll`.
  Duration silent_for() const { return was_live_ ? 0s : context_.loop.now() - lapsed_at_; }
  std::optional<Duration> round_trip() const;
  /// Tells the listeners if the promise has run out or come back.
  void poll();

  void send(const arbiter::Request& request) { send_body(request); }
  /// Gives back the vote of a router that no longer uses this session.
  void release(uint32_t tag);
  /// Handles an Opened. Returns true for any other message that is the voter's, and is not old.
  bool receive(const arbiter::Message& message);

  Listeners<> changes;
  /// 0 if an earlier daemon opened it.
  arbiter::Uptime opened_at() const { return opened_at_; }

 private:
  void adopt();
  void take_number();
  void drop_number();
  void step();
  void find_path();
  std::optional<Address> choose_source(const Link& link, std::optional<Address> preferred) const;
  void use_path(const Link& link, const Address& local, const Mac& next_hop);
  void opened(uint32_t voter, arbiter::Uptime voter_time);
  void write() const;
  void send_body(decltype(arbiter::Message::body) body);

  Context& context_;
  Key key_;
  uint32_t number_ = 0;
  uint32_t voter_number_ = 0;  // 0 until the session is open.
  std::optional<arbiter::Path> path_;
  Mac local_mac_{};
  Mac next_hop_{};
  Reservation reservation_;
  LeasePorts::Hold port_;
  mutable arbiter::Uptime until_{};  // As last read from the kernel.
  arbiter::Uptime last_stamp_{};
  arbiter::Uptime opening_since_{};
  bool was_live_ = false;
  /// A router may have acted on a lapse that is over by the next `poll`, and must hear of its end.
  mutable bool has_news_ = false;
  TimePoint lapsed_at_;
  Duration retry_;
  Notices logged_;
  arbiter::Uptime opened_at_{};
  Loop::Timer timer_;
};

}  // namespace vx
