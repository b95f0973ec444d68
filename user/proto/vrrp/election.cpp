#include "proto/vrrp/election.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace vx::vrrp {
namespace {

// Otherwise a flood of rival adverts would cause a flood of answers.
constexpr int kMostAnswers = 32;
constexpr Duration kFreshVerdict = 10ms;
constexpr Duration kTimeToAnswer = 100ms;
constexpr Duration kTimeToReadQueue = 1ms;  // The loop reads all input before a later timer.

std::string describe(const Candidate& router) {
  return fmt::format("{} (priority {})", to_string(router.address), router.priority);
}

}  // namespace

// A successor without BFD takes over after Skew_Time, which is less than one advert interval.
Duration longest_handover(const Settings& settings) {
  return std::min<Duration>(settings.advert_interval, 1s) + 100ms;
}

Actions Election::start(const Address& primary, TimePoint now, bool may_take) {
  if (is_running()) return {};
  primary_ = primary;
  Cause cause{state_ == State::fault ? Reason::fault_cleared : Reason::startup,
              fmt::format("{} is ready as {}", settings_.interface, to_string(primary))};
  if (settings_.is_owner() && may_take) {
    cause.detail += ", the address owner";
    return become_active(std::move(cause), now);
  }
  const Duration wait = first_wait(now);
  const TimePoint vacant_from = std::min(now, vacancy_ ? vacancy_->from : now);
  const bool asks = finds_vacancy(now);
  Actions actions = enter(State::backup, std::move(cause));
  if (asks) actions.advertise = kResignPriority;
  if (asks) answers_due_ = now + wait;
  listen_for(wait, now);
  active_heard_at_ = vacant_from;
  return actions;
}

bool Election::finds_vacancy(TimePoint now) const {
  return vacancy_ && vacancy_->from <= now && !settings_.strict && !settings_.is_owner();
}

// A router that heard no Active during its fault need not wait three more intervals. But the fault
// may have been a check that failed because this host was cut off, so the router first sends
// priority 0, which any Active answers at once. If several routers recover together, the last
// Active goes first and the skew orders the others.
Duration Election::first_wait(TimePoint now) const {
  if (settings_.is_owner()) return 0s;
  if (vacancy_ && finds_vacancy(now))
    return kTimeToAnswer + (vacancy_->was_last ? 0s : skew_time(settings_.advert_interval));
  return settings_.link_up_delay + active_down_interval(settings_.advert_interval);
}

Actions Election::resume(const Checkpoint& checkpoint, TimePoint now) {
  primary_ = checkpoint.primary;
  state_ = checkpoint.state;
  if (state_ == State::active) return become_active({}, now);
  Actions actions = enter(State::backup, {});
  listen_for(settings_.link_up_delay + active_down_interval(settings_.advert_interval), now);
  if (checkpoint.active) accept_active(*checkpoint.active, now);
  return actions;
}

Actions Election::refresh(TimePoint now) {
  // The Active_Down_Timer may be running out towards a preemption that the new settings forbid. If
  // so, restart it.
  if (preempt_at_ && active_ && !preempts_at_once(*active_))
    accept_active(*active_, active_heard_at_);
  if (preempt_at_ > now) preempt_at_ = now;
  if (state_ != State::active || is_leaving() || carry_on_at_) return {};
  const Deadline planned = adver_timer_;
  const uint8_t priority = advertise(now);
  // A Backup that misses this advert still expects the old interval, so the next advert is not
  // postponed.
  adver_timer_ = earliest(adver_timer_, planned);
  return {.advertise = priority};
}

// When the lease has ended, the kernel has fenced this host and a Backup has probably taken over. A
// router that preempts at once stays Active, but first reads the adverts that came meanwhile,
// because the successor may outrank it. So does a router in strict mode. Any other router becomes
// Backup and listens for an interval.
Actions Election::review_lease(TimePoint now) {
  if (state_ != State::active || is_leaving() || now < lease_end_) return {};
  if (settings_.strict || settings_.preempts_at_once()) {
    if (is_due(carry_on_at_, now)) return {.advertise = advertise(now), .rival = true};
    if (!carry_on_at_) adver_timer_ = carry_on_at_ = now + kTimeToReadQueue;
    return {};
  }
  Actions actions = enter(
      State::backup,
      {Reason::lease_expired, fmt::format("the daemon did not run, and its lease ended {} ago",
                                          to_string(now - lease_end_))});
  listen_for(settings_.advert_interval * 9 / 8 + skew_time(settings_.advert_interval), now);
  return actions;
}

Actions Election::stop(TimePoint now, std::string why) {
  return leave({State::initialize, {Reason::shutdown, std::move(why)}, longest_handover(settings_)},
               now);
}

Actions Election::leave(Departure departure, TimePoint now) {
  if (state_ == departure.to || (departure.to == State::backup && state_ != State::active))
    return {};
  if (is_leaving()) {
    const auto weight = [](const Departure& d) {
      return std::tuple(d.to == State::initialize, d.to == State::fault, d.is_forced);
    };
    if (weight(departure) <= weight(departure_)) return {};
    leave_timer_ = earliest(leave_timer_, now + departure.patience);
    departure_ = std::move(departure);
    return {};
  }
  departure_ = std::move(departure);
  // An Active whose lease has ended has already been replaced. It leaves without an advert, which
  // would draw the traffic back.
  if (state_ != State::active || now >= lease_end_) return depart("", now);
  if (settings_.strict && departure_.is_forced) {
    Actions actions = depart("", now);
    actions.advertise = kResignPriority;
    return actions;
  }
  leave_timer_ = now + departure_.patience;
  return resign(now);
}

Actions Election::stay(TimePoint now) {
  if (!is_leaving()) return {};
  leave_timer_.reset();
  if (now >= lease_end_) return review_lease(now);
  return {.advertise = advertise(now), .rival = true};
}

// If the wait for a successor is longer than a lease, the router resigns again every interval,
// which renews the lease. A router that may stay Active needs a lease that outlasts the wait,
// because the daemon always wakes a little late to renew it.
Actions Election::resign(TimePoint now) {
  const Duration handover = longest_handover(settings_);
  const TimePoint needed = leave_timer_.value_or(now) + (departure_.is_forced ? 0s : handover);
  lease_end_ = std::min(needed, now + std::max(settings_.lease(), handover));
  adver_timer_.reset();
  if (lease_end_ != needed) adver_timer_ = now + settings_.advert_interval;
  return {.advertise = kResignPriority};
}

Actions Election::depart(std::string_view outcome, TimePoint now) {
  departure_.cause.detail += outcome;
  const Vacancy vacancy = is_leaving()
                              ? Vacancy{now, true}
                              : Vacancy{now + active_down_interval(active_interval()), false};
  const bool was_running = is_running();
  Actions actions = enter(departure_.to, std::move(departure_.cause));
  if (state_ == State::fault && was_running) vacancy_ = vacancy;
  if (state_ == State::backup) listen_for(active_down_interval(settings_.advert_interval), now);
  return actions;
}

void Election::note_advert_in_fault(const Candidate& sender, TimePoint now) {
  if (!vacancy_) return;
  const bool resigned = sender.priority == kResignPriority;
  vacancy_ = {resigned ? now : now + active_down_interval(sender.interval),
              resigned && vacancy_->was_last};
}

Actions Election::fail(std::string why) {
  vacancy_.reset();  // The router may no longer be able to hear adverts.
  if (state_ == State::fault) return {};
  const bool resigns = state_ == State::active && !is_leaving();
  const bool stops = is_leaving() && departure_.to == State::initialize;
  Actions actions =
      enter(stops ? State::initialize : State::fault, {Reason::fault, std::move(why)});
  // Other routers may keep a shared reflector Up, so the Backups may not learn of the fault from
  // BFD. Resign to tell them.
  if (resigns) actions.advertise = kResignPriority;
  return actions;
}

Actions Election::receive(const Candidate& sender, std::optional<Duration> bfd_interval,
                          TimePoint now) {
  if (state_ == State::active) return receive_as_active(sender, now);
  note_advert_in_fault(sender, now);
  if (state_ != State::backup) return {};
  if (sender.priority != kResignPriority) {
    return receive_as_backup(sender, bfd_interval.has_value(), now);
  }
  hear_resignation(sender, bfd_interval, now);
  return {};
}

bool Election::predates_verdict(const Candidate& sender, TimePoint arrived) const {
  return takeover_ && takeover_->cause.reason == Reason::bfd_timeout &&
         takeover_->from == sender.address && sender.priority != kResignPriority &&
         arrived < takeover_->cause.detected_at;
}

// RFC 9568 section 6.4.2.
Actions Election::receive_as_backup(const Candidate& sender, bool watching, TimePoint now) {
  const bool preempts = settings_.preempts();
  const bool below_us = sender.priority < settings_.priority;
  const bool newcomer = active_ && active_->address != sender.address;

  // Backups' detectors notice a failure at different moments, so a worse Backup may take over
  // first. Its adverts are ignored while our own verdict on the old Active is pending. Either the
  // old Active is alive and will make it a Backup again, or we take over within a detection time.
  if (below_us && newcomer && outranks(*active_, sender)) {
    const bool pending =
        !settings_.strict && (watching || (takeover_ && !is_deferred(takeover_at())));
    const bool preempting = settings_.preempts_at_once() && !is_deferred(active_down_timer_);
    if (pending || preempting) return {};
  }

  if (takeover_) {
    // An advert proves that an Active which seemed silent is alive. It does not cancel a takeover
    // that was caused by AdminDown.
    const Reason reason = takeover_->cause.reason;
    const bool refuted =
        reason == Reason::active_resigned || (reason == Reason::bfd_timeout && !settings_.strict);
    if (newcomer ? !(preempts && below_us) : refuted) takeover_.reset();
  }
  if (preempts && below_us) {
    await_preemption(sender, now);
  } else {
    accept_active(sender, now);
  }
  return {.follow = true};
}

void Election::hear_resignation(const Candidate& sender, std::optional<Duration> bfd_interval,
                                TimePoint now) {
  // This priority 0 comes from another router that has just left Fault and is also asking for an
  // Active.
  if (!active_ && now < answers_due_) return;
  const bool from_active = active_ && active_->address == sender.address;
  const bool quick = from_active && bfd_interval && !settings_.strict;
  const Duration skew = quick ? share_of(*bfd_interval) : skew_time(active_interval());
  Cause cause{Reason::active_resigned,
              fmt::format("{} resigned with priority 0", to_string(sender.address)), now, skew, 0s};
  if (takeover_ && takeover_->cause.reason == Reason::bfd_admin_down && from_active) {
    // A leaving Active sends both AdminDown and priority 0. Report the resignation, which is easier
    // to understand.
    takeover_->cause.reason = cause.reason;
    takeover_->cause.detail = cause.detail;
  }
  schedule({now + skew, std::move(cause), sender.address});
}

void Election::listen_for(Duration length, TimePoint now) {
  active_heard_at_ = now;
  active_down_timer_ = now + length;
}

void Election::note_active(const Candidate& sender, TimePoint now) {
  active_ = sender;
  active_heard_at_ = now;
  stall_excused_ = false;
}

void Election::accept_active(const Candidate& sender, TimePoint now) {
  note_active(sender, now);
  active_down_timer_ = now + active_down_interval(sender.interval);
  preempt_at_.reset();
}

// The RFC discards a lower-priority advert and lets the Active_Down_Timer run out. `preempt_delay`
// postpones that timer, but each time only as far as an accepted advert would, so that the Active's
// death is still noticed.
void Election::await_preemption(const Candidate& sender, TimePoint now) {
  if (!active_) {  // The link evidently carries adverts, so link_up_delay is over.
    active_down_timer_ =
        earliest(active_down_timer_, now + active_down_interval(settings_.advert_interval));
  }
  note_active(sender, now);
  const TimePoint preempt_at = preempt_at_.value_or(now + settings_.preempt_delay);
  preempt_at_ = preempt_at;
  const TimePoint held_until = std::min(preempt_at, now + active_down_interval(sender.interval));
  active_down_timer_ = std::max(active_down_timer_.value_or(now), held_until);
}

// RFC 9568 section 6.4.3.
Actions Election::receive_as_active(const Candidate& sender, TimePoint now) {
  if (is_leaving()) {
    if (sender.priority == kResignPriority) return {};
    Actions actions = depart("; handed over to " + describe(sender), now);
    note_advert_in_fault(sender, now);
    if (state_ == State::backup) actions.follow = receive_as_backup(sender, false, now).follow;
    return actions;
  }
  if (!outranks(sender, self())) {
    if (carry_on_at_) return {};  // The next advert in the queue may be from a better router.
    // RFC 3768 answers only a resignation.
    if (settings_.is_strict_v2() && sender.priority != kResignPriority) return {.rival = true};
    if (answers_ == kMostAnswers) return {.rival = true};
    answers_++;
    return {.advertise = advertise(now), .rival = true};
  }

  const char* tie = sender.priority == settings_.priority ? " and a lower address" : "";
  Actions actions = enter(
      State::backup, {Reason::outranked, fmt::format("{} is Active; this router has priority {}{}",
                                                     describe(sender), settings_.priority, tie)});
  accept_active(sender, now);
  actions.follow = true;
  // If the adverts do not come from the virtual MAC, clients or switches still point at this
  // router, and after a partition the winner may not know that it had a rival. One last advert
  // makes the winner announce the addresses again.
  if (!settings_.advertises_from_virtual_mac() && !settings_.strict)
    actions.advertise = settings_.priority;
  return actions;
}

void Election::active_lost(const Loss& loss) {
  if (state_ != State::backup || !active_) return;
  Duration skew = settings_.strict ? skew_time(active_->interval) : share_of(loss.bfd_interval);
  if (loss.immediate) skew = 0s;
  // A verdict that is read late means that this host was frozen, and it may have been cut off as
  // well. So the older the verdict is, the more time the Active gets to show that it is alive, up
  // to the time of its next advert.
  if (loss.age > std::max(kFreshVerdict, loss.bfd_interval))
    distrust_detector_until(loss.at + loss.age + std::min(loss.age, active_->interval * 9 / 8));
  if (loss.reason == Reason::bfd_timeout && distrust_ends_ > loss.at)
    skew += distrust_ends_ - loss.at;
  schedule(
      {loss.at + skew, {loss.reason, loss.detail, loss.at, skew, loss.silence}, active_->address});
}

void Election::distrust_detector_until(TimePoint until) {
  distrust_ends_ = std::max(distrust_ends_, until);
  if (!takeover_ || takeover_->cause.reason != Reason::bfd_timeout || takeover_->at >= until)
    return;
  takeover_->cause.skew += until - takeover_->at;
  takeover_->at = until;
}

void Election::active_recovered(const Address& peer) {
  if (takeover_ && takeover_->from == peer && takeover_->cause.reason != Reason::active_resigned) {
    takeover_.reset();
  }
}

void Election::schedule(Takeover takeover) {
  if (!takeover_ || takeover.at < takeover_->at) takeover_ = std::move(takeover);
}

bool Election::stalled(Duration length, TimePoint now) {
  if (length < active_interval()) return false;
  restart_down_timer_once(now);
  return true;
}

void Election::overflowed(bool watching, TimePoint now) {
  if (watching) stall_excused_ = false;
  restart_down_timer_once(now);
}

// Restarts the Active_Down_Timer because adverts may have been missed. This is done only once for
// each silence, or a host that keeps stalling would never take over.
void Election::restart_down_timer_once(TimePoint now) {
  note_advert_in_fault(self(), now);  // An advert may have been lost.
  if (state_ != State::backup || std::exchange(stall_excused_, true)) return;
  active_down_timer_ =
      std::max(active_down_timer_.value_or(now), now + active_down_interval(active_interval()));
}

Actions Election::expire(TimePoint now, bool may_take) {
  if (is_due(leave_timer_, now)) {
    if (departure_.is_forced) return depart("; no successor was heard", now);
    leave_timer_.reset();
    return {.advertise = advertise(now), .rival = true};
  }
  if (is_due(adver_timer_, now)) {
    if (is_leaving()) return resign(now);
    answers_ = 0;
    return {.advertise = advertise(now)};
  }
  if (!is_due_to_take(now)) return {};
  if (!may_take) {
    deferred_at_ = now;
    return {};
  }
  Cause cause = takeover_ && takeover_->at <= now ? takeover_->cause : timeout_cause(now);
  if (cause.reason != Reason::preempt) cause.due_at = earliest(takeover_at(), active_down_timer_);
  return become_active(std::move(cause), now);
}

Cause Election::timeout_cause(TimePoint now) const {
  const Duration silence = now - active_heard_at_;
  if (!active_ && settings_.is_owner()) return {Reason::preempt, "this is the address owner"};
  if (!active_)
    return {Reason::advert_timeout, fmt::format("no Active was heard for {}", to_string(silence))};
  if (preempt_at_ && silence < active_down_interval(active_->interval)) {
    return {Reason::preempt,
            fmt::format("priority {} outranks {}", settings_.priority, describe(*active_))};
  }
  return {
      .reason = Reason::advert_timeout,
      .detail =
          fmt::format("no advert from {} for {}", to_string(active_->address), to_string(silence)),
      .silence = std::max(active_down_timer_.value_or(now), active_heard_at_) - active_heard_at_};
}

bool Election::is_subordinate(TimePoint now) const {
  return active_ && !takeover_ && !is_due_to_take(now) && !preempts_at_once(*active_);
}

Deadline Election::deadline() const {
  Deadline next = earliest(adver_timer_, leave_timer_);
  for (const Deadline timer : {active_down_timer_, takeover_at()}) {
    if (!is_deferred(timer)) next = earliest(next, timer);
  }
  return next;
}

Actions Election::become_active(Cause cause, TimePoint now) {
  Actions actions = enter(State::active, std::move(cause));
  actions.advertise = advertise(now);
  return actions;
}

// Every change of state passes here, and no timer outlives its state.
Actions Election::enter(State state, Cause cause) {
  Actions actions{.transition = Transition{state_, state, std::move(cause)}};
  state_ = state;
  adver_timer_ = leave_timer_ = active_down_timer_ = preempt_at_ = carry_on_at_ = std::nullopt;
  vacancy_.reset();
  takeover_.reset();
  active_.reset();
  stall_excused_ = false;
  deferred_at_ = TimePoint::min();
  answers_ = 0;
  return actions;
}

uint8_t Election::advertise(TimePoint now) {
  const Duration interval = settings_.advert_interval;
  const TimePoint next = advert_schedule_ && !settings_.strict
                             ? advert_schedule_->next(this, interval, now)
                             : now + interval;
  adver_timer_ = next;
  carry_on_at_.reset();
  lease_end_ = next - interval + settings_.lease();
  return settings_.priority;
}

// In RFC 3768, Skew_Time is a share of one second, whatever the advert interval.
Duration Election::skew_time(Duration advert_interval) const {
  return share_of(settings_.version == Version::v2 ? 1s : advert_interval);
}

Duration Election::share_of(Duration interval) const {
  return (256 - settings_.priority) * interval / 256;
}

Duration Election::active_down_interval(Duration advert_interval) const {
  return 3 * advert_interval + skew_time(advert_interval);
}

}  // namespace vx::vrrp
