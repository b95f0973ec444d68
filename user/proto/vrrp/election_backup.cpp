// What a Backup does: it follows the Active, and decides when to take its place.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "proto/vrrp/election.h"

namespace vx::vrrp {
namespace {

constexpr Duration kFreshVerdict = 10ms;

// The verdicts for the rest of a group come within a detection time.
Duration wait_for_group(const Settings& settings) {
  return settings.group.empty() ? 0s : settings.bfd_interval * settings.bfd_multiplier;
}

}  // namespace

bool Election::predates_verdict(const Candidate& sender, TimePoint arrived) const {
  return takeover_ && takeover_->cause.reason == Reason::bfd_timeout &&
         takeover_->from == sender.address && sender.priority != kResignPriority &&
         arrived < takeover_->cause.detected_at;
}

// RFC 9568 section 6.4.2.
Actions Election::receive_as_backup(const Candidate& sender, bool watching, TimePoint now) {
  const bool is_preempted = preempts() && ranks_below(sender);
  const bool newcomer = active_ && active_->address != sender.address;

  // Backups' detectors notice a failure at different moments, so a worse Backup may take over
  // first. Its adverts are ignored while our own verdict on the old Active is pending. Either the
  // old Active is alive and will make it a Backup again, or we take over within a detection time.
  if (sender.priority < settings_.priority && newcomer && outranks(*active_, sender)) {
    const bool is_stuck =
        is_deferred(takeover_at()) && is_due(takeover_at(), now - wait_for_group(settings_));
    const bool is_coming = takeover_ ? !takeover_->unheld_at && !is_stuck : watching;
    const bool pending = !settings_.strict && is_coming;
    const bool preempting =
        preempts() && settings_.preempts_at_once() && !is_deferred(active_down_timer_);
    if (pending || preempting) return {};
  }

  if (takeover_ && (newcomer ? !is_preempted : is_refuted(*takeover_, sender, now)))
    takeover_.reset();
  if (newcomer && !lost_race_) note_lost_race(*active_, sender, now);
  if (is_preempted) {
    await_preemption(sender, now);
  } else {
    accept_active(sender, now);
  }
  settle_lost_race(sender, now);
  return {.follow = true};
}

// An advert proves that an Active which seemed silent is alive. It does not cancel a takeover that
// was caused by AdminDown.
bool Election::is_refuted(const Takeover& takeover, const Candidate& sender, TimePoint now) const {
  switch (takeover.cause.reason) {
    case Reason::active_resigned:
      return true;
    case Reason::preempt:
      // A lost race that could not be settled in time must not move the role long afterwards.
      return !ranks_below(sender) || now > takeover.at + active_down_interval(sender.interval);
    case Reason::bfd_timeout:
      return !settings_.strict;
    case Reason::handover:
      return sender.priority != kOfferPriority;
    default:
      return false;
  }
}

// A worse Backup goes first if this one's BFD was down, or if a fault of its own had made it due
// already. A router that outranks a live Active has preempted it, which is no race.
void Election::note_lost_race(const Candidate& former, const Candidate& winner, TimePoint now) {
  if (settings_.strict || !settings_.acts_on_bfd() || settings_.preempts() || offered_since_)
    return;
  if (outranks(winner, former) && now < active_heard_at_ + 2 * former.interval) return;
  lost_race_ = {winner.address, std::nullopt,
                std::max(now, active_heard_at_ + active_down_interval(former.interval)) +
                    winner.interval / 2};
}

// In plain VRRP the better Backup would have won, so this applies even without preemption.
void Election::settle_lost_race(const Candidate& sender, TimePoint now) {
  if (!lost_race_) return;
  const bool is_winner = sender.address == lost_race_->winner;
  const std::optional<uint8_t> tied = lost_race_->tied_priority;
  if (is_winner && sender.priority == tied.value_or(sender.priority) && now < lost_race_->ends_at)
    return;
  lost_race_.reset();
  if (!is_winner || standing_.is_unfit || settings_.is_drained_backup || !ranks_below(sender))
    return;
  const Duration skew = share_of(settings_.bfd_interval);
  const std::string detail =
      fmt::format("priority {} outranks {}, which {}", settings_.priority, describe(sender),
                  tied ? "won a provisional takeover only by its address"
                       : "took over before VRRP's own timers let this router do so");
  schedule({now + skew, {Reason::preempt, detail}, sender.address});
}

void Election::hear_resignation(const Candidate& sender, std::optional<Duration> bfd_interval,
                                TimePoint now) {
  // This priority 0 comes from another router that has just left Fault and is also asking for an
  // Active.
  if (!active_ && now < answers_due_) return;
  const bool from_active = active_ && active_->address == sender.address;
  const bool quick = from_active && bfd_interval && !settings_.strict;
  // An Active that resigns after BFD with it went Down has probably stepped aside because it hears
  // nothing. Clients may be waiting, so this is quick too. But the fault may be this host's own.
  const bool has_lapsed = from_active && !bfd_interval && watched_ == sender.address &&
                          settings_.acts_on_bfd() && !settings_.strict;
  const Duration skew = quick || has_lapsed
                            ? share_of(bfd_interval.value_or(settings_.bfd_interval))
                            : skew_time(active_interval());
  Cause cause{Reason::active_resigned,
              fmt::format("{} resigned with priority 0", to_string(sender.address)), now, skew, 0s};
  if (takeover_ && takeover_->cause.reason == Reason::bfd_admin_down && from_active) {
    // A leaving Active sends both AdminDown and priority 0. Report the resignation, which is easier
    // to understand.
    takeover_->cause.reason = cause.reason;
    takeover_->cause.detail = cause.detail;
  }
  schedule({now + skew, std::move(cause), sender.address, has_lapsed});
}

void Election::listen_for(Duration length, TimePoint now) {
  active_heard_at_ = now;
  active_down_timer_ = now + length;
}

void Election::note_active(const Candidate& sender, TimePoint now) {
  const bool is_same = active_ && active_->address == sender.address;
  if (!is_same) usual_priority_ = kOwnerPriority;
  if (sender.priority != kOfferPriority) usual_priority_ = sender.priority;
  if (!is_same || sender.priority != kOfferPriority) offered_since_.reset();
  if (sender.priority == kOfferPriority) offered_since_ = offered_since_.value_or(now);
  active_ = sender;
  active_heard_at_ = now;
  stall_excused_ = false;
}

void Election::accept_active(const Candidate& sender, TimePoint now) {
  note_active(sender, now);
  active_down_timer_ = now + active_down_interval(sender.interval);
  preempt_at_.reset();
}

bool Election::ranks_below(const Candidate& router) const {
  if (!standing_.takes_offers || router.priority != kOfferPriority)
    return router.priority < settings_.priority;
  return active_ && active_->address == router.address && usual_priority_ < settings_.priority;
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

void Election::cancel_preemption() {
  if (preempt_at_ && active_ && !(preempts() && ranks_below(*active_))) {
    accept_active(*active_, active_heard_at_);
  }
}

void Election::take_offer(TimePoint now) {
  if (!offered_since() || !active_ || settings_.priority <= kOfferPriority) return;
  const Duration skew = share_of(settings_.bfd_interval);
  const std::string detail = fmt::format(
      "{} offered the role, because a check has failed there or it has lost its reference hosts",
      to_string(active_->address));
  schedule({now + skew, {Reason::handover, detail, now, skew}, active_->address});
}

bool Election::is_read_late(const Loss& loss) {
  return loss.age > std::max(kFreshVerdict, loss.bfd_interval);
}

Deadline Election::armable_until(TimePoint now) const {
  if (state_ != State::backup || !active_ || now < distrust_ends_) return std::nullopt;
  return active_heard_at_ + settings_.missed_adverts * active_->interval;
}

void Election::active_lost(const Loss& loss, Duration hold, bool kernel_serves) {
  if (state_ != State::backup || !active_) return;
  Duration skew = settings_.strict ? skew_time(active_->interval) : share_of(loss.bfd_interval);
  if (loss.immediate) skew = 0s;
  // A verdict that is read late means that this host was frozen, and it may have been cut off as
  // well. So the older the verdict is, the more time the Active gets to show that it is alive, up
  // to the time of its next advert.
  if (is_read_late(loss) && !kernel_serves)
    distrust_detector_until(loss.at + loss.age + std::min(loss.age, active_->interval * 9 / 8));
  if (loss.reason == Reason::bfd_timeout && distrust_ends_ > loss.at)
    skew += distrust_ends_ - loss.at;
  schedule({.at = loss.at + skew + hold,
            .cause = {loss.reason, loss.detail, loss.at, skew + hold, loss.silence},
            .from = active_->address,
            .is_provisional = loss.reason == Reason::bfd_timeout && !settings_.strict,
            .unheld_at = hold == 0s ? std::nullopt : Deadline(loss.at + skew)});
}

void Election::release_hold(TimePoint until) {
  if (!takeover_ || !takeover_->unheld_at) return;
  const TimePoint at = std::max({until, *takeover_->unheld_at, distrust_ends_});
  takeover_->cause.skew += at - takeover_->at;
  takeover_->at = at;
  if (at == takeover_->unheld_at) takeover_->unheld_at.reset();
}

void Election::distrust_detector_until(TimePoint until) {
  distrust_ends_ = std::max(distrust_ends_, until);
  if (!takeover_ || takeover_->cause.reason != Reason::bfd_timeout || takeover_->at >= until)
    return;
  takeover_->cause.skew += until - takeover_->at;
  takeover_->at = until;
}

void Election::active_recovered(const Address& peer) {
  if (!takeover_ || takeover_->from != peer) return;
  const Reason reason = takeover_->cause.reason;
  if (reason == Reason::bfd_timeout || reason == Reason::bfd_admin_down) takeover_.reset();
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

Actions Election::take_over(TimePoint now) {
  Cause cause = takeover_ && takeover_->at <= now ? takeover_->cause : timeout_cause(now);
  const bool is_silent =
      cause.reason == Reason::advert_timeout || cause.reason == Reason::bfd_timeout;
  const Deadline until =
      std::max(would_be_provisional_until(now),
               is_silent && !settings_.strict ? group_provisional_until_ : std::nullopt);
  const std::optional<Provisional> provisional = provisional_for(cause.reason, until, now);
  if (cause.reason != Reason::preempt) cause.due_at = earliest(takeover_at(), active_down_timer_);
  Actions actions = enter(State::active, std::move(cause));
  provisional_ = provisional;
  actions.advertise = advertise(now);
  return actions;
}

Deadline Election::would_be_provisional_until(TimePoint now) const {
  if (!takeover_ || takeover_->at > now || !takeover_->is_provisional || !active_)
    return std::nullopt;
  return active_heard_at_ + active_down_interval(active_->interval);
}

// If the Active is still there, it must keep the role wherever it would in plain VRRP. So a router
// that would not preempt it advertises a lower priority than it has, for as long as VRRP would have
// waited.
std::optional<Provisional> Election::provisional_for(Reason reason, Deadline until,
                                                     TimePoint now) const {
  if (!until || now >= *until || !active_) return std::nullopt;
  const auto below = static_cast<uint8_t>(std::max(active_->priority - 1, 1));
  const bool keeps_priority = preempts_at_once(*active_) || offered_since();
  return Provisional{.replaced = active_->address,
                     .priority = keeps_priority ? kOwnerPriority : below,
                     .reason = reason,
                     .taken_at = now,
                     .last_call = active_heard_at_ + settings_.missed_adverts * active_->interval,
                     .until = *until};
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

}  // namespace vx::vrrp
