#include "instance/offers.h"

#include <algorithm>
#include <utility>

#include "instance/instance.h"

namespace vx {
namespace {

using vrrp::Reason;
using vrrp::State;

constexpr Duration kFollowUp = 50ms;
constexpr Duration kShortestPeriod = 10s;
constexpr Duration kSlowestPoll = 250ms;

Duration period_of(Duration advert_interval) {
  return std::max(kShortestPeriod, 10 * advert_interval);
}

bool takes_offers(const vrrp::Settings& settings) {
  return !settings.reference_hosts.empty() || settings.has_handover_check();
}

}  // namespace

void Offers::member_changed(const Instance& member) {
  // A router that joins from another group may still have that group's standing.
  const bool took_offers = member.router().election().standing().takes_offers;
  if (is_in_force_ || took_offers || takes_offers(member.settings())) timer_.set(loop_.now());
}

Offers::Facts Offers::gather() const {
  Facts facts;
  for (const Instance* member : members_) {
    if (member->is_stopping()) continue;
    facts.takes_offers |= takes_offers(member->settings());
    facts.serves |= member->state() == State::active;
    facts.interval = std::max(facts.interval, member->settings().advert_interval);
    facts.offered_since =
        std::max(facts.offered_since, member->router().election().offered_since());
    facts.rival_heard_until =
        std::max(facts.rival_heard_until, member->router().rival_heard_until());
    if (!facts.failed_check) facts.failed_check = member->eligibility().effect().handover;

    const Safeguards& safeguards = member->safeguards();
    if (const auto lost = safeguards.lost_references()) {
      facts.lost_references =
          members_.size() == 1 ? *lost : fmt::format("for {}, {}", member->settings().name, *lost);
      facts.had_references |= safeguards.references()->state().have_ever_answered();
    } else if (const ReferenceMonitor* references = safeguards.references()) {
      facts.awaits_references |= !references->state().have_ever_answered();
    }
    if (const vrrp::Hello* hello = safeguards.hello_of_active()) {
      facts.hello_of_active = hello;
      facts.active_has_lost_references |= hello->has_lost_references;
    }
  }
  return facts;
}

void Offers::review() {
  const TimePoint now = loop_.now();
  const Facts facts = gather();
  const bool is_shared = is_loss_shared(facts, now);
  const vrrp::Standing standing{.takes_offers = facts.takes_offers,
                                .is_unfit = facts.failed_check || facts.awaits_references ||
                                            (facts.lost_references && !is_shared),
                                .offer = choose_offer(facts, now)};
  is_in_force_ = facts.takes_offers;
  const bool is_offering = standing.offer && facts.serves;
  const bool was_offering = std::exchange(is_offering_, is_offering);
  if (was_offering != is_offering) {
    repeat_at_ = is_offering ? Deadline(now + kFollowUp) : std::nullopt;
    prompt_at_ = is_offering && prompts_ ? Deadline(now + 2 * kFollowUp) : std::nullopt;
  }
  for (Instance* member : members_) {
    member->router().set_standing(standing, now);
    member->safeguards().share_lost_references(facts.lost_references.has_value());
    // A peer that this host cannot hear may have taken the offer, and the clients with it.
    if (was_offering && !is_offering && member->state() == State::active)
      member->router().announce_again(now);
  }
  follow_up(facts, now);

  Deadline next = earliest(earliest(repeat_at_, prompt_at_), next_window_);
  if (now < window_ends_) next = earliest(next, window_ends_);
  if (facts.offered_since && !standing.is_unfit)
    next = earliest(next, try_to_take(facts, *facts.offered_since, now));
  // A member may have changed meanwhile, and asked for another review at once.
  if (!timer_.is_set()) timer_.set(next);
}

// A failed check is offered for as long as it lasts. Lost references are offered only now and then,
// because the peer may have lost them too, and then the real priorities must decide.
std::optional<vrrp::Cause> Offers::choose_offer(const Facts& facts, TimePoint now) {
  const bool is_new_loss =
      std::exchange(was_serving_with_references_, facts.serves && !facts.lost_references) &&
      facts.had_references;
  prompts_ = is_new_loss || facts.failed_check;
  if (!facts.lost_references || !facts.serves) {
    next_window_.reset();
    window_ends_ = {};
  } else if ((is_new_loss || is_due(next_window_, now)) && now < facts.rival_heard_until) {
    // A rival that does not hear this host would seem to take the offer, whatever its own health.
    next_window_ = facts.rival_heard_until;
  } else if (is_new_loss || is_due(next_window_, now)) {
    next_window_ = now + period_of(facts.interval);
    window_ends_ = now + group_.drain_patience();
  } else if (!next_window_) {
    next_window_ = now + facts.interval * 3 / 2;
  }
  if (facts.failed_check) return vrrp::Cause{Reason::check_failed, *facts.failed_check};
  if (facts.lost_references && now < window_ends_)
    return vrrp::Cause{Reason::references_lost, *facts.lost_references};
  return std::nullopt;
}

void Offers::follow_up(const Facts& facts, TimePoint now) {
  if (is_due(repeat_at_, now)) {
    repeat_at_.reset();
    for (Instance* member : members_) member->router().renew_lease(now);
  } else if (is_due(prompt_at_, now)) {
    // A failed check is one long offer, and a Backup may miss its start.
    prompt_at_ = facts.failed_check ? Deadline(now + period_of(facts.interval)) : std::nullopt;
    for (Instance* member : members_) member->router().prompt_offer(now);
  }
}

// Where peer messages do not pass, the Active's offers are the only sign that it has lost its
// references too.
bool Offers::is_loss_shared(const Facts& facts, TimePoint now) {
  if (facts.offered_since) offer_heard_at_ = now;
  if (facts.serves || !facts.lost_references) offer_heard_at_.reset();
  if (facts.hello_of_active) return facts.active_has_lost_references;
  return offer_heard_at_ && now < *offer_heard_at_ + 2 * period_of(facts.interval);
}

Deadline Offers::try_to_take(const Facts& facts, TimePoint offered_since, TimePoint now) const {
  // References that both hosts have lost must not hold up an offer that is made for a check.
  const bool ignores_references = facts.lost_references && facts.active_has_lost_references &&
                                  facts.hello_of_active->has_failed_check;
  if (facts.lost_references && !ignores_references) return std::nullopt;
  bool is_proven = true;
  for (Instance* member : members_) {
    is_proven &= member->eligibility().proves_healthy_since(member->settings(), offered_since);
    ReferenceMonitor* references = ignores_references ? nullptr : member->safeguards().references();
    if (!references) continue;
    const bool have_answered = references->state().have_answered_since(offered_since);
    if (!have_answered) references->hurry(false);
    is_proven &= have_answered && references->state().are_steady(now);
  }
  if (!is_proven) return now + std::clamp<Duration>((now - offered_since) / 4, 1ms, kSlowestPoll);
  for (Instance* member : members_) member->router().take_offer(now);
  return std::nullopt;
}

}  // namespace vx
