#include "proto/vrrp/election.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace vx::vrrp {
namespace {

// Otherwise a flood of rival adverts would cause a flood of answers.
constexpr int kMostAnswers = 32;
constexpr Duration kTimeToAnswer = 100ms;
constexpr Duration kTimeToAnswerLastCall = 20ms;
constexpr Duration kTimeToReadQueue = 1ms;  // The loop reads all input before a later timer.

}  // namespace

std::string describe(const Candidate& router) {
  return fmt::format("{} (priority {})", to_string(router.address), router.priority);
}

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

Actions Election::set_standing(Standing standing, TimePoint now) {
  const uint8_t former = priority();
  standing_ = std::move(standing);
  cancel_preemption();
  const bool may_take_offer = standing_.takes_offers && !standing_.is_unfit;
  if (takeover_ && takeover_->cause.reason == Reason::handover && !may_take_offer)
    takeover_.reset();
  return state_ == State::active && priority() != former ? refresh(now) : Actions{};
}

// A Backup waits less than an interval after priority 0, and the next advert must not cancel that.
Actions Election::prompt_offer(TimePoint now) {
  if (state_ != State::active || !standing_.offer || is_leaving() || carry_on_at_) return {};
  adver_timer_ = now + settings_.advert_interval;
  return {.advertise = kResignPriority, .is_prompt = true};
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

Actions Election::give_way(const Candidate& successor, bool is_invited, TimePoint now) {
  if (state_ != State::active || !(is_leaving() || (is_invited && outranks(successor, self()))))
    return {};
  return {.transition = receive_as_active(successor, now).transition};
}

// Any Active answers the priority 0 at once, so a short wait is enough.
Actions Election::abdicate(Cause cause, TimePoint now) {
  if (state_ != State::active) return {};
  Actions actions =
      is_leaving() ? depart("; " + cause.detail, now) : enter(State::backup, std::move(cause));
  if (state_ != State::backup) return actions;
  actions.advertise = kResignPriority;
  listen_for(kTimeToAnswer, now);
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
  return yield(sender, now);
}

Actions Election::yield(const Candidate& winner, TimePoint now) {
  const uint8_t own = priority();
  Cause cause{Reason::outranked,
              fmt::format("{} is Active; this router has priority {}{}{}", describe(winner), own,
                          winner.priority == own ? " and a lower address" : "",
                          own != settings_.priority ? " while its takeover is provisional" : "")};
  if (const auto& offer = standing_.offer)
    cause = {offer->reason, offer->detail + "; handed over to " + describe(winner)};
  const std::optional<Provisional> reverted = provisional_;
  Actions actions = enter(State::backup, std::move(cause));
  if (reverted && reverted->replaced == winner.address) actions.reverted = reverted;
  if (reverted && !actions.reverted && winner.priority == own && own < settings_.priority &&
      own == reverted->priority)
    lost_race_ = {winner.address, own, reverted->until + winner.interval};
  accept_active(winner, now);
  actions.follow = true;
  // If the adverts do not come from the virtual MAC, clients or switches still point at this
  // router, and after a partition the winner may not know that it had a rival. One last advert
  // makes the winner announce the addresses again. With `p2mp`, this router's BFD may have moved
  // the virtual MAC after the winner's advert did.
  const bool may_have_traffic =
      !settings_.advertises_from_virtual_mac() || settings_.detect == Detect::p2mp;
  if (may_have_traffic && !settings_.strict) actions.advertise = own;
  return actions;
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
  if (provisional_) return expire_provisional(now);
  if (!is_due_to_take(now)) return {};
  if (!may_take) {
    deferred_at_ = now;
    return {};
  }
  return take_over(now);
}

// The replaced Active may have gone quiet for want of anyone to hear, and then sends no adverts of
// its own accord. The last call gives it the chance that it would have had in plain VRRP.
Actions Election::expire_provisional(TimePoint now) {
  if (!provisional_) return {};
  const bool is_lowered = priority() != settings_.priority && !standing_.offer;
  Actions actions;
  if (is_due(provisional_->last_call, now)) {
    provisional_->last_call.reset();
    provisional_->until = std::max(provisional_->until, now + kTimeToAnswerLastCall);
  } else if (now >= provisional_->until) {
    provisional_.reset();
    actions.confirmed = true;
  } else {
    return {};
  }
  if (is_lowered && !is_leaving() && !carry_on_at_) actions.advertise = advertise(now);
  return actions;
}

Deadline Election::deadline() const {
  Deadline next = earliest(adver_timer_, leave_timer_);
  if (provisional_) next = earliest(next, provisional_->last_call.value_or(provisional_->until));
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
  provisional_.reset();
  takeover_.reset();
  group_provisional_until_.reset();
  lost_race_.reset();
  active_.reset();
  offered_since_.reset();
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
  return priority();
}

// In RFC 3768, Skew_Time is a share of one second, whatever the advert interval.
Duration Election::skew_time(Duration advert_interval) const {
  return share_of(settings_.version == Version::v2 ? 1s : advert_interval);
}

Duration Election::share_of(Duration interval) const {
  return (256 - settings_.priority) * interval / 256;
}

Duration Election::active_down_interval(Duration advert_interval) const {
  return settings_.missed_adverts * advert_interval + skew_time(advert_interval);
}

}  // namespace vx::vrrp
