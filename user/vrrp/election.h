// The VRRP state machine (section 6.4 of RFC 9568 and of RFC 3768), with a detector's takeover:
// the SBFD_Handler and the SBFD_Primary_Down_Timer of draft-nser-vrrp-sbfd. An event and the time
// go in; actions and a deadline come out.
#pragma once

#include <optional>

#include "vrrp/cadence.h"
#include "vrrp/memory.h"

namespace vx::vrrp {

/// A detector's report that the Active it watched is gone.
struct Loss {
  Reason reason = Reason::bfd_timeout;
  std::string detail;
  TimePoint at;
  Duration bfd_interval{};
  bool immediate = false;  // No other Backup can be about to take over, so there is no skew.
  Duration age{};          // How long ago that was, when the controller came to read it.
  Duration silence{};      // How long the Active had been silent by then.
};

struct Actions {
  std::optional<Transition> transition;
  std::optional<uint8_t> advertise;  // Send an advert with this priority.
  bool rival = false;                // Another router has been acting as Active, or may have been.
  bool follow = false;               // The advert's sender is the Active to watch.
};

/// An Active's resignation. It serves on until it hears its successor.
struct Departure {
  State to = State::initialize;
  Cause cause;
  Duration patience{};
  bool insists = true;  // Or else it stays Active if no successor is heard.
};

/// How long an Active that must leave waits to hear its successor.
Duration longest_handover(const Settings& settings);

class Election {
 public:
  /// `settings` must outlive the election.
  explicit Election(const Settings& settings) : settings_(settings) {}

  /// The Startup event, with the address that adverts are sent from. Unless it `may_take`, even the
  /// owner starts as Backup.
  Actions start(const Address& primary, TimePoint now, bool may_take = true);
  /// Carries on as Backup or Active. The transition leads from that state to itself.
  Actions resume(const Memory& memory, TimePoint now);
  /// Sends an Active's advert ahead of time, as when the settings have changed.
  Actions refresh(TimePoint now);
  /// Null for a whole interval after every advert.
  void keep_time_with(Cadence* cadence) { cadence_ = cadence; }
  /// The Shutdown event.
  Actions stop(TimePoint now, std::string why = "asked to stop");
  /// A strict Active that insists does not wait for its successor.
  Actions leave(Departure departure, TimePoint now);
  /// Calls a departure off, because its cause has passed. Nothing if it is not leaving.
  Actions stay(TimePoint now);
  /// For a host that cannot serve for another moment.
  Actions fail(std::string why);

  /// `bfd_interval` is that of a session that is Up with the Active, if there is one.
  Actions receive(const Candidate& sender, std::optional<Duration> bfd_interval, TimePoint now);
  /// Whether an advert that arrived then is older than the detector's verdict on its sender. It may
  /// have waited in a queue, and does not show that the sender lives.
  bool predates_verdict(const Candidate& sender, TimePoint arrived) const;
  /// The SBFD_Handler.
  void active_lost(const Loss& loss);
  void active_recovered(const Address& peer);
  /// This host did not run for `length`, so adverts may have been missed through no fault of
  /// theirs. True if that may have moved a deadline.
  bool stalled(Duration length, TimePoint now);
  /// Adverts were lost in this host's own queue. `watching`: BFD is Up with the Active.
  void overflowed(bool watching, TimePoint now);
  /// The detector's silence may be this host's own doing, so it moves nothing before `until`.
  void doubt_detector(TimePoint until);
  /// Deals with a lease that ran out while this host did not run. It comes before any other event.
  Actions review_lease(TimePoint now);
  /// Unless it `may_take`, a takeover that is due stays so until the next call, or until an Active
  /// is heard.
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
  /// A Backup that has an Active, and is not about to take its place.
  bool is_subordinate(TimePoint now) const;
  bool is_leaving() const { return leave_timer_.has_value(); }
  bool is_leaving_for(State state) const { return is_leaving() && departure_.to == state; }
  /// It is leaving, but stays if no successor is heard.
  bool is_offering() const { return is_leaving() && !departure_.insists; }
  /// When an Active that sends nothing more must stop serving: before any Backup would take over.
  TimePoint lease_end() const { return lease_end_; }
  const Address& primary() const { return primary_; }
  /// The Active, as a Backup last heard it.
  const std::optional<Candidate>& active() const { return active_; }

 private:
  struct Takeover {
    TimePoint at;
    Cause cause;
    Address from;
  };

  /// What a router knows of the Active while it is in Fault but can still hear.
  struct Vacancy {
    TimePoint from;         // There is no Active from then on, unless another advert comes.
    bool was_last = false;  // This router was the last Active, and nobody took its place.
  };

  bool finds_vacancy(TimePoint now) const;
  /// How long a router that starts as Backup waits for an advert.
  Duration first_wait(TimePoint now) const;
  Actions receive_as_backup(const Candidate& sender, bool watching, TimePoint now);
  Actions receive_as_active(const Candidate& sender, TimePoint now);
  void hear_resignation(const Candidate& sender, std::optional<Duration> bfd_interval,
                        TimePoint now);
  /// For a Backup that knows of no Active.
  void listen_for(Duration length, TimePoint now);
  void note_active(const Candidate& sender, TimePoint now);
  void submit_to(const Candidate& sender, TimePoint now);
  void await_preemption(const Candidate& sender, TimePoint now);
  void schedule(Takeover takeover);
  Deadline takeover_at() const { return takeover_ ? Deadline(takeover_->at) : std::nullopt; }
  bool is_deferred(Deadline timer) const { return is_due(timer, deferred_at_); }
  bool preempts_at_once(const Candidate& active) const {
    return settings_.preempts_at_once() && active.priority < settings_.priority;
  }
  Actions resign(TimePoint now);
  /// `outcome` is added to the departure's cause.
  Actions depart(std::string_view outcome, TimePoint now);
  /// Keeps track of the Active for a router in Fault.
  void overhear(const Candidate& sender, TimePoint now);
  void excuse_silence(TimePoint now);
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
  Candidate self() const { return {primary_, settings_.priority, settings_.advert_interval}; }

  const Settings& settings_;
  State state_ = State::initialize;
  Address primary_;
  Cadence* cadence_ = nullptr;

  // Active.
  Deadline adver_timer_;
  Deadline leave_timer_;
  Departure departure_;
  TimePoint lease_end_;
  Deadline carry_on_at_;  // After the lease has lapsed, unless a better Active is heard by then.
  int answers_ = 0;       // To rivals, since the Adver_Timer last fired.

  // Fault.
  std::optional<Vacancy> vacancy_;

  // Backup.
  Deadline active_down_timer_;
  std::optional<Takeover> takeover_;  // The SBFD_Primary_Down_Timer, or a resignation's skew.
  Deadline preempt_at_;
  std::optional<Candidate> active_;
  TimePoint active_heard_at_;  // Or when this router began to listen for one.
  TimePoint answers_due_;      // To the priority 0 with which it asked for an Active.
  bool stall_excused_ = false;
  TimePoint doubt_ends_;
  TimePoint deferred_at_ = TimePoint::min();  // Timers up to then have fired, and wait.
};

}  // namespace vx::vrrp
