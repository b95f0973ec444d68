// One router's lease. The router has it while it has its own host's vote, and either the arbiter's
// or that of every peer. This class asks for the votes and gives them back. It tells the gate which
// sessions they were given in, and the gate itself checks that their promises are in force.
//
// router_lease.cpp follows the router, router_lease_voting.cpp deals with the voters, and
// router_lease_report.cpp explains the outcome.
#pragma once

#include "quorum/lease_service.h"

namespace vx {

class RouterLease : Immovable {
 public:
  struct Listener {
    /// The router has gained or lost its lease. A lease that has just been lost may come back.
    Loop::Callback on_change;
    /// An Active may serve again, after a time in which it could not.
    Loop::Callback on_regained;
    /// It must stop being Active, and call `give_up`.
    std::function<void(const std::string& why)> on_lost;
    /// Another router could take over if this one stopped being Active.
    std::function<void(const arbiter::Contender&)> on_contender;
  };

  struct VoterReport {
    Address address;
    bool is_arbiter = false;
    std::optional<Duration> round_trip;  // Nothing unless it answers.
    bool has_voted = false;
  };

  /// `settings` must outlive this, and have an arbiter.
  RouterLease(LeaseService& service, const vrrp::Settings& settings, Listener listener);
  /// The gate no longer needs a lease after this.
  ~RouterLease();

  /// Call this before the gate is opened, and whenever the link or the settings may have changed. A
  /// router that `serves` already keeps the lease of an earlier daemon. If there is none, it serves
  /// on without a lease until it first gets one. Throws if the kernel refuses.
  void attach(const vx_router_key& key, const Link& link, const Address& router, bool serves);
  /// The gates have gone.
  void detach();

  /// A takeover is due. `is_invited` is as in arbiter::Contender.
  void seek(bool is_invited);
  /// Why the takeover must wait, worded to follow the router's name.
  std::optional<std::string> obstacle() const;
  /// The takeover goes ahead, so the router no longer gives way as a mere contender does.
  void commit();
  /// The takeover is held up after all, so the router is a mere contender again.
  void withdraw_commitment();
  /// The gate closes before any vote is given back.
  void give_up();
  /// The router has handed the lease over because it hears nobody. Its successor may hear nobody
  /// either, so for a while it does not ask a living holder for the lease. Each time is longer.
  void leave_to_holder();
  /// The router hears a peer.
  void heard_peer() {
    holder_pause_ = {};
    leaves_holder_until_ = {};
  }
  /// Lets a takeover that is due go ahead without a lease. Returns the reason if it must not.
  std::optional<std::string> force();

  bool is_held() const;
  bool may_serve() const { return !is_enforced_ || is_held(); }
  /// As `may_serve`, for a caller that puts something off if the answer is no. However short the
  /// lapse turns out to be, `on_regained` then follows.
  bool may_act();
  bool is_enforced() const { return is_enforced_; }
  bool is_forced() const { return is_forced_; }
  /// Of its latest time as the owner, or 0.
  arbiter::Epoch epoch() const { return owner_epoch_; }
  /// The router that has the lease, as far as this one knows.
  std::optional<Address> holder() const;
  const std::vector<Address>& members() const { return members_; }
  std::vector<VoterReport> voters() const;
  /// `active` is the Active that a Backup follows.
  std::vector<std::string> warnings(const std::optional<Address>& active) const;
  /// Logs the warnings that are new. Call it about once a second.
  void log_warnings(const std::optional<Address>& active);

  // The rest is for the LeaseService.

  bool uses(const VoterSession& session) { return ballot_in(session) != nullptr; }
  void receive(const VoterSession& session, arbiter::Uptime stamp, const arbiter::Reply& reply);
  void receive(const VoterSession& session, const arbiter::Reminder& reminder);
  /// Another router wants a vote that this one has.
  void face(const arbiter::Contender& contender);
  void own_vote_released();
  bool accepts_members_of(const arbiter::Request& request) const;

 private:
  enum class Phase : uint8_t { idle, seeking, holding };

  /// Where the router stands with one voter on another host.
  struct Ballot {
    std::shared_ptr<VoterSession> session;
    ListenerHandle listening;
    uint32_t voted_in = 0;   // The session's number when the vote was given.
    bool was_asked = false;  // For its vote, which it may therefore have given.
    arbiter::Uptime asked{};
    arbiter::Uptime answered{};
    std::optional<arbiter::Reply> reply;
    Deadline ask_at;
    Duration retry{};

    bool has_vote() const { return voted_in == session->number(); }
    bool counts() const { return has_vote() && session->is_live(); }
  };

  // router_lease.cpp
  void restore(const std::optional<vx_quorum>& saved, bool serves);
  void follow_settings();
  void leave_arbiter();
  void set_names(std::vector<arbiter::Name> names);
  void open_ballots();
  void write_quorum() const;
  /// Call this after anything that may have changed `is_held`.
  void review();
  void lose(const std::string& why) const;

  // router_lease_voting.cpp
  void advance();
  void take_own_vote();
  /// Gives every vote back, and has the router ask again at `retry_at`.
  void release_votes(TimePoint retry_at);
  void begin_epoch();
  void ask(Ballot& ballot);
  void ask_soon(Ballot& ballot);
  void count_vote(Ballot& ballot, const arbiter::Reply& reply);
  void learn_members(const std::vector<Address>& members, arbiter::Uptime stamp);
  void reschedule();
  arbiter::Request request(bool wants) const;
  bool is_ready() const;
  Ballot* ballot_in(const VoterSession& session);
  Duration retry_after(const arbiter::Reply& refusal, Duration retry) const;

  // router_lease_report.cpp
  std::string why_no_lease() const;
  std::vector<std::string> silent_peers(Duration at_least) const;

  template <typename Visit>
  void each_ballot(Visit visit) {
    if (arbiter_) visit(*arbiter_);
    for (auto& [address, ballot] : peers_) visit(ballot);
  }
  TimePoint now() const { return service_.loop().now(); }
  arbiter::Uptime uptime() const { return service_.loop().clock().uptime(); }

  LeaseService& service_;
  const vrrp::Settings& settings_;
  Listener listener_;
  arbiter::Settings in_force_;
  std::vector<arbiter::Name> names_;  // With those from before a reload, until `renamed_until_`.
  TimePoint renamed_until_;
  uint32_t tag_ = 0;
  std::optional<vx_router_key> key_;
  uint32_t vrf_ = 0;
  bool is_on_tunnel_ = false;
  Address router_;
  LeasePorts::Hold port_;
  std::vector<Address> members_;
  arbiter::Uptime members_at_{};
  TimePoint attached_at_;

  Phase phase_ = Phase::idle;
  bool is_invited_ = false;
  bool is_enforced_ = true;
  bool is_forced_ = false;
  bool has_had_lease_ = false;
  bool has_lapsed_ = false;   // Until `on_regained` has been called.
  arbiter::Epoch epoch_ = 0;  // That it asks for.
  arbiter::Epoch owner_epoch_ = 0;
  arbiter::Epoch highest_epoch_ = 0;
  arbiter::Uptime since_{};
  TimePoint sought_at_;
  Duration holder_pause_{};
  TimePoint leaves_holder_until_;
  Deadline held_since_;
  Deadline lost_at_;  // When a lease that has run out is no longer waited for.

  bool has_own_vote_ = false;
  arbiter::Reply own_reply_;
  Deadline own_ask_at_;
  Duration own_retry_{};
  std::optional<Ballot> arbiter_;
  std::map<Address, Ballot> peers_;
  std::vector<std::string> logged_;
  Notices notices_;
  Loop::Timer timer_;
};

}  // namespace vx
