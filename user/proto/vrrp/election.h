// The VRRP state machine (section 6.4 of RFC 9568 and of RFC 3768), extended so that a detector can
// start a takeover (the SBFD_Handler and the SBFD_Primary_Down_Timer of draft-nser-vrrp-sbfd). It
// takes an event and the time, and returns actions and a deadline.
//
// election_backup.cpp has what a Backup does until it takes over, and election.cpp all the rest.
#pragma once

#include <optional>

#include "proto/vrrp/advert_schedule.h"
#include "proto/vrrp/checkpoint.h"

namespace vx::vrrp {

/// A detector's report that the Active it watched is gone.
struct Loss {
  Reason reason = Reason::bfd_timeout;
  std::string detail;
  TimePoint at;
  Duration bfd_interval{};
  bool immediate = false;    // No other Backup can be about to take over, so there is no skew.
  Duration age{};            // How long after `at` the controller read the verdict.
  Duration silence{};        // How long the Active had been silent at the time `at`.
  bool opens_gates = false;  // If the router's gate was armed, this has opened it.
};

/// A takeover from an Active that may still be there. It is provisional until VRRP's own timer
/// would have fired.
struct Provisional {
  Address replaced;
  uint8_t priority = 0;  // Below the replaced Active's, unless this router would preempt it.
  Reason reason = Reason::bfd_timeout;
  TimePoint taken_at;
  /// When the replaced Active would have sent the last advert that could still keep it the role.
  Deadline last_call;
  TimePoint until;
};

/// What the handover checks and the reference hosts say about this host.
struct Standing {
  bool takes_offers = false;   // It has such checks or hosts, and so knows kOfferPriority.
  bool is_unfit = false;       // It does not preempt.
  std::optional<Cause> offer;  // If set, an Active advertises kOfferPriority.
};

struct Actions {
  std::optional<Transition> transition;
  std::optional<uint8_t> advertise;  // Send an advert with this priority.
  bool rival = false;                // Another router has been acting as Active, or may have been.
  bool follow = false;               // The advert's sender is the Active to watch.
  bool is_prompt = false;  // The priority 0 is not a resignation; see Election::prompt_offer.
  bool confirmed = false;  // The takeover is no longer provisional.
  std::optional<Provisional> reverted;  // The Active that it replaced has taken the role back.
};

/// An Active's resignation. The Active keeps serving until it hears its successor.
struct Departure {
  State to = State::initialize;
  Cause cause;
  Duration patience{};
  bool is_forced = true;  // If false, the router stays Active when no successor is heard.
};

std::string describe(const Candidate& router);

/// How long an Active that must leave waits to hear its successor.
Duration longest_handover(const Settings& settings);

class Election {
 public:
  /// `settings` must outlive the election.
  explicit Election(const Settings& settings) : settings_(settings) {}

  /// The Startup event. `primary` is the address that adverts are sent from. If `may_take` is
  /// false, even the owner starts as Backup.
  Actions start(const Address& primary, TimePoint now, bool may_take = true);
  /// Continues as Backup or Active after a restart. The transition that it returns leads from that
  /// state to itself.
  Actions resume(const Checkpoint& checkpoint, TimePoint now);
  /// Sends an Active's advert ahead of time, as when the settings have changed.
  Actions refresh(TimePoint now);
  /// Keeps adverts in step with `advert_schedule`. With null, each advert comes a whole interval
  /// after the last.
  void keep_time_with(AdvertSchedule* advert_schedule) { advert_schedule_ = advert_schedule; }
  /// The Shutdown event.
  Actions stop(TimePoint now, std::string why = "asked to stop");
  /// In strict mode, an Active whose departure `is_forced` leaves without waiting for its
  /// successor.
  Actions leave(Departure departure, TimePoint now);
  /// Cancels a departure because its cause has passed. Does nothing if the router is not leaving.
  Actions stay(TimePoint now);
  /// Enters Fault at once, with no handover, because the host can no longer serve.
  Actions fail(std::string why);

  /// An Active with an arbiter cannot wait to hear its successor, which needs its lease first. It
  /// leaves if it was leaving anyway, or if `successor` is invited and outranks it.
  Actions give_way(const Candidate& successor, bool is_invited, TimePoint now);
  /// An Active has lost its lease, or gives it up. It soon tries to take over again.
  Actions abdicate(Cause cause, TimePoint now);

  Actions set_standing(Standing standing, TimePoint now);
  /// Sends one priority 0 during an offer, for a Backup that does not know kOfferPriority.
  Actions prompt_offer(TimePoint now);
  /// Takes over from an Active that is offering the role.
  void take_offer(TimePoint now);

  /// `bfd_interval` is that of a session that is Up with the Active, if there is one.
  Actions receive(const Candidate& sender, std::optional<Duration> bfd_interval, TimePoint now);
  /// Whether an advert from `sender` arrived before the detector declared that sender dead. Such an
  /// advert has only waited in a queue, and does not show that the sender is alive.
  bool predates_verdict(const Candidate& sender, TimePoint arrived) const;
  /// Whether the advert is the priority 0 of `prompt_offer`, which is meant for other routers.
  bool is_prompt(const Candidate& sender) const {
    return sender.priority == kResignPriority && offered_since() && active_ &&
           active_->address == sender.address;
  }
  /// BFD with this Active has been Up.
  void note_watched(const Address& active) { watched_ = active; }
  /// The SBFD_Handler. The takeover waits `hold` longer than it otherwise would. If the kernel has
  /// taken over already, it does not matter how late the verdict is read.
  void active_lost(const Loss& loss, Duration hold = 0s, bool kernel_serves = false);
  static bool is_read_late(const Loss& loss);
  /// Until when a gate may be armed: as long as the Active's own lease, so that it closes before
  /// another Backup takes over. Nothing if a verdict would not be trusted now.
  Deadline armable_until(TimePoint now) const;
  /// Ends that wait at `until` instead.
  void release_hold(TimePoint until);
  void active_recovered(const Address& peer);
  /// If the takeover that is due would be provisional, when that would end.
  Deadline would_be_provisional_until(TimePoint now) const;
  /// Another router of the group is taking over provisionally. Without it this router could not
  /// take over either, so a takeover from a silent Active is provisional until the same time.
  void share_provisional(Deadline until) { group_provisional_until_ = until; }
  /// This host did not run for `length`, so it may have missed adverts that the Active did send.
  /// Returns true if a deadline may have moved.
  bool stalled(Duration length, TimePoint now);
  /// Adverts were dropped from this host's own queue. `watching` says whether BFD with the Active
  /// is Up.
  void overflowed(bool watching, TimePoint now);
  /// The silence that the detector sees may be this host's own fault, so it must not cause a
  /// takeover before `until`.
  void distrust_detector_until(TimePoint until);
  /// Handles a lease that ran out while this host did not run. Call it before any other event.
  Actions review_lease(TimePoint now);
  /// If `may_take` is false, a takeover that is due stays pending until the next call, or until an
  /// Active is heard.
  Actions expire(TimePoint now, bool may_take = true);

  Deadline deadline() const;
  State state() const { return state_; }
  bool is_running() const { return state_ == State::backup || state_ == State::active; }
  bool is_taking_over() const { return takeover_.has_value(); }
  bool is_due_to_take(TimePoint now) const {
    return is_due(takeover_at(), now) || is_due(active_down_timer_, now);
  }
  bool hears_an_active(TimePoint now) const {
    return active_ && !takeover_ &&
           now < active_heard_at_ + active_down_interval(active_->interval);
  }
  /// Whether a takeover that is due is from an Active that is heard, and not from a silent one.
  bool is_invited(TimePoint now) const {
    return hears_an_active(now) || (takeover_ && takeover_->cause.reason != Reason::bfd_timeout &&
                                    takeover_->cause.reason != Reason::bfd_admin_down);
  }
  /// Whether this is a Backup that has an Active and is not about to take its place.
  bool is_subordinate(TimePoint now) const;
  /// Since when the Active has been offering the role, if it is and this router takes offers.
  Deadline offered_since() const { return standing_.takes_offers ? offered_since_ : std::nullopt; }
  const Standing& standing() const { return standing_; }
  const std::optional<Provisional>& provisional() const { return provisional_; }
  /// The priority that an Active advertises.
  uint8_t priority() const {
    if (standing_.offer) return kOfferPriority;
    return provisional_ ? std::min(provisional_->priority, settings_.priority) : settings_.priority;
  }
  bool is_leaving() const { return leave_timer_.has_value(); }
  bool is_leaving_for(State state) const { return is_leaving() && departure_.to == state; }
  /// Whether the router is leaving, but will stay Active if no successor is heard.
  bool is_offering() const { return is_leaving() && !departure_.is_forced; }
  /// When an Active that sends no more adverts must stop serving. It is before any Backup would
  /// take over.
  TimePoint lease_end() const { return lease_end_; }
  const Address& primary() const { return primary_; }
  /// The Active, as a Backup last heard it.
  const std::optional<Candidate>& active() const { return active_; }

 private:
  struct Takeover {
    TimePoint at;
    Cause cause;
    Address from;
    bool is_provisional = false;
    Deadline unheld_at;  // While it is held: when it would have been due.
  };

  /// What a router knows of the Active while it is in Fault but can still hear.
  struct Vacancy {
    TimePoint from;         // The time from which there is no Active, unless another advert comes.
    bool was_last = false;  // This router was the last Active, and nobody took its place.
  };

  /// Another Backup has replaced the Active ahead of this one, in a race that priority did not
  /// decide. The real priorities decide at `ends_at`, unless a third router is heard meanwhile.
  struct LostRace {
    Address winner;
    /// Set if both took over provisionally with this lowered priority, and the address decided. The
    /// wait then ends as soon as the winner shows its real priority.
    std::optional<uint8_t> tied_priority;
    TimePoint ends_at;
  };

  bool finds_vacancy(TimePoint now) const;
  /// How long a router that starts as Backup waits for an advert.
  Duration first_wait(TimePoint now) const;
  Actions receive_as_backup(const Candidate& sender, bool watching, TimePoint now);
  Actions receive_as_active(const Candidate& sender, TimePoint now);
  void hear_resignation(const Candidate& sender, std::optional<Duration> bfd_interval,
                        TimePoint now);
  /// Starts the Active_Down_Timer of a Backup that knows of no Active.
  void listen_for(Duration length, TimePoint now);
  void note_active(const Candidate& sender, TimePoint now);
  void accept_active(const Candidate& sender, TimePoint now);
  void await_preemption(const Candidate& sender, TimePoint now);
  void schedule(Takeover takeover);
  Deadline takeover_at() const { return takeover_ ? Deadline(takeover_->at) : std::nullopt; }
  bool is_deferred(Deadline timer) const { return is_due(timer, deferred_at_); }
  bool preempts() const { return settings_.preempts() && !standing_.is_unfit; }
  /// An offer hides the Active's priority, so then the priority from before the offer counts.
  bool ranks_below(const Candidate& router) const;
  bool preempts_at_once(const Candidate& active) const {
    return preempts() && settings_.preempts_at_once() && ranks_below(active);
  }
  /// Restarts the Active_Down_Timer if it is running out towards a preemption that is off.
  void cancel_preemption();
  Actions take_over(TimePoint now);
  std::optional<Provisional> provisional_for(Reason reason, Deadline until, TimePoint now) const;
  /// `winner` is about to become the Active that this Backup follows, in place of `former`.
  void note_lost_race(const Candidate& former, const Candidate& winner, TimePoint now);
  void settle_lost_race(const Candidate& sender, TimePoint now);
  /// Whether an advert from the Active cancels the takeover that is pending.
  bool is_refuted(const Takeover& takeover, const Candidate& sender, TimePoint now) const;
  Actions expire_provisional(TimePoint now);
  Actions yield(const Candidate& winner, TimePoint now);
  Actions resign(TimePoint now);
  /// `outcome` is added to the departure's cause.
  Actions depart(std::string_view outcome, TimePoint now);
  /// Keeps track of the Active for a router in Fault.
  void note_advert_in_fault(const Candidate& sender, TimePoint now);
  void restart_down_timer_once(TimePoint now);
  Cause timeout_cause(TimePoint now) const;

  Actions become_active(Cause cause, TimePoint now);
  Actions enter(State state, Cause cause);
  uint8_t advertise(TimePoint now);
  Duration active_interval() const {
    return active_ ? active_->interval : settings_.advert_interval;
  }
  Duration skew_time(Duration advert_interval) const;
  /// The part of `interval` that this priority waits, so that a better Backup goes first.
  Duration share_of(Duration interval) const;
  Duration active_down_interval(Duration advert_interval) const;
  Candidate self() const { return {primary_, priority(), settings_.advert_interval}; }

  const Settings& settings_;
  State state_ = State::initialize;
  Address primary_;
  AdvertSchedule* advert_schedule_ = nullptr;
  Standing standing_;
  std::optional<Address> watched_;

  // Active.
  Deadline adver_timer_;
  Deadline leave_timer_;
  Departure departure_;
  std::optional<Provisional> provisional_;
  TimePoint lease_end_;
  /// When an Active whose lease has lapsed advertises again, unless it hears a better Active first.
  Deadline carry_on_at_;
  int answers_ = 0;  // Adverts sent in answer to rivals since the Adver_Timer last fired.

  // Fault.
  std::optional<Vacancy> vacancy_;

  // Backup.
  Deadline active_down_timer_;
  std::optional<Takeover> takeover_;  // The SBFD_Primary_Down_Timer, or a resignation's skew.
  Deadline group_provisional_until_;
  std::optional<LostRace> lost_race_;
  Deadline preempt_at_;
  std::optional<Candidate> active_;
  uint8_t usual_priority_ = 0;  // The Active's, when it was last not kOfferPriority.
  Deadline offered_since_;
  TimePoint active_heard_at_;  // If no Active is known, when this router began to listen for one.
  /// Until then, an Active may still answer the priority 0 advert that this router sent on leaving
  /// Fault.
  TimePoint answers_due_;
  bool stall_excused_ = false;
  TimePoint distrust_ends_;
  /// Timers up to this time have fired, but the takeover was not allowed yet.
  TimePoint deferred_at_ = TimePoint::min();
};

}  // namespace vx::vrrp
