// How a router asks for votes, counts them and gives them back.

#include <algorithm>

#include "quorum/router_lease.h"

namespace vx {
namespace {

using arbiter::Verdict;

constexpr Duration kUrgentRetry = 2ms;
constexpr Duration kRoutineRetry = 60ms;
constexpr Duration kSlowestRetry = 250ms;
constexpr Duration kReportGap = 5s;
// A router that has the lease and still cannot take over is waiting for the rest of its group.
constexpr Duration kLongestUnusedLease = 250ms;

Duration slower(Duration retry) { return std::clamp(4 * retry, kUrgentRetry, kSlowestRetry); }

}  // namespace

arbiter::Request RouterLease::request(bool wants) const {
  arbiter::Request request{
      .tag = tag_,
      .wants = wants,
      .since = since_,
      .epoch = wants ? epoch_ : owner_epoch_,
      .from = {router_, settings_.priority, phase_ == Phase::holding,
               wants && is_ready() && now() >= leaves_holder_until_, is_invited_},
      .vrid = settings_.vrid,
      .label = settings_.name,
      .names = names_,
      .members = members_,
      .members_age = uptime() - members_at_};
  for (const auto& [address, ballot] : peers_) {
    if (ballot.session->silent_for() == 0s) request.heard.push_back(address);
  }
  const auto backed = has_own_vote_ ? std::nullopt : service_.voter().holder_of(names_, uptime());
  if (backed && *backed != router_ && std::ranges::count(request.heard, *backed) == 0)
    request.heard.push_back(*backed);
  return request;
}

bool RouterLease::is_ready() const {
  const auto is_live = [](const auto& peer) { return peer.second.session->is_live(); };
  const bool arbiter_may_vote = arbiter_ && arbiter_->reply &&
                                arbiter_->reply->verdict <= Verdict::held &&
                                arbiter_->session->is_live();
  return arbiter_may_vote || (!peers_.empty() && std::ranges::all_of(peers_, is_live));
}

void RouterLease::advance() {
  const TimePoint time = now();
  if (phase_ != Phase::idle && is_due(own_ask_at_, time)) take_own_vote();
  each_ballot([&](Ballot& ballot) {
    if (is_due(ballot.ask_at, time)) ask(ballot);
  });
  if (lost_at_ || held_since_.has_value() != is_held() ||
      (phase_ == Phase::holding && !held_since_))
    review();
  reschedule();
  if (is_due(lost_at_, time)) lose(why_no_lease());
}

void RouterLease::reschedule() {
  Deadline next = earliest(lost_at_, phase_ == Phase::idle ? std::nullopt : own_ask_at_);
  each_ballot([&](const Ballot& ballot) { next = earliest(next, ballot.ask_at); });
  timer_.set(next);
}

// The time of day keeps the epochs growing even if every host has forgotten them.
void RouterLease::begin_epoch() {
  const auto milliseconds = service_.loop().clock().wall_time().time_since_epoch() / 1ms;
  highest_epoch_ = std::max(highest_epoch_, service_.voter().votes().epoch_of(names_));
  epoch_ =
      std::max(highest_epoch_ + 1, static_cast<arbiter::Epoch>(std::max<int64_t>(milliseconds, 0)));
}

// Nobody else is asked before this host has stopped promising, and its last promise has run out.
void RouterLease::take_own_vote() {
  own_ask_at_.reset();
  if (!has_own_vote_ && (phase_ == Phase::seeking || !is_enforced_)) begin_epoch();
  arbiter::Request own = request(true);
  // Only a lease that was held all along lets a router skip the wait after a start.
  own.from.serves &= has_own_vote_;
  own_reply_ = service_.voter().decide({arbiter::Owner::kThisHost, tag_}, own, uptime());
  if (own_reply_.verdict != Verdict::granted) {
    own_retry_ = slower(own_retry_);
    own_ask_at_ = now() + retry_after(own_reply_, own_retry_);
    if (has_own_vote_) release_votes(*own_ask_at_);
  } else if (!std::exchange(has_own_vote_, true)) {
    since_ = std::max(uptime(), since_ + 1ns);
    each_ballot([&](Ballot& ballot) {
      ballot.retry = {};
      ask(ballot);
    });
  }
  reschedule();
}

// Once a wait has become long, the holder is evidently alive, and asking at the end of each of its
// promises would only make work.
Duration RouterLease::retry_after(const arbiter::Reply& refusal, Duration retry) const {
  if (refusal.verdict == Verdict::starting) return std::min(refusal.wait, arbiter::kRestartWait);
  const bool is_recent = now() < sought_at_ + 4 * in_force_.lease;
  return refusal.verdict == Verdict::held && is_recent ? std::min(refusal.wait, retry) : retry;
}

void RouterLease::own_vote_released() {
  if (phase_ != Phase::seeking || has_own_vote_) return;
  own_ask_at_ = now();
  reschedule();
}

void RouterLease::release_votes(TimePoint retry_at) {
  has_own_vote_ = false;
  own_ask_at_ = retry_at;
  held_since_.reset();
  if (phase_ != Phase::holding || !is_enforced_) lost_at_.reset();
  each_ballot([](Ballot& ballot) { ballot.voted_in = 0; });
  write_quorum();

  since_ = std::max(uptime(), since_ + 1ns);
  service_.voter().votes().release({arbiter::Owner::kThisHost, tag_}, since_, uptime());
  each_ballot([&](Ballot& ballot) {
    ballot.retry = {};
    if (ballot.was_asked) ask(ballot);
  });
  reschedule();
}

void RouterLease::ask_soon(Ballot& ballot) {
  ballot.ask_at = now();
  ballot.retry = {};
  timer_.set(ballot.ask_at);
}

// A peer that has never been asked for its vote need hear nothing. A session that comes back has
// the router ask again.
void RouterLease::ask(Ballot& ballot) {
  ballot.ask_at.reset();
  const bool is_arbiter = arbiter_ && &ballot == &*arbiter_;
  if (!(has_own_vote_ || ballot.was_asked || is_arbiter) || !ballot.session->is_live()) return;
  ballot.was_asked |= has_own_vote_;
  const bool is_urgent = has_own_vote_ && !held_since_;
  ballot.retry = std::max(slower(ballot.retry), is_urgent ? kUrgentRetry : kRoutineRetry);
  ballot.ask_at = now() + ballot.retry;
  ballot.asked = uptime();
  ballot.session->send(request(has_own_vote_));
}

RouterLease::Ballot* RouterLease::ballot_in(const VoterSession& session) {
  Ballot* found = nullptr;
  each_ballot([&](Ballot& ballot) {
    if (ballot.session.get() == &session) found = &ballot;
  });
  return found;
}

void RouterLease::receive(const VoterSession& session, arbiter::Uptime stamp,
                          const arbiter::Reply& reply) {
  Ballot& ballot = *ballot_in(session);
  if (stamp < since_ || stamp <= ballot.answered) return;
  const bool is_arbiter = arbiter_ && &ballot == &*arbiter_;
  ballot.answered = stamp;
  // A new holder may be another contender, which is about to give way.
  if (ballot.reply && ballot.reply->holder != reply.holder) ballot.retry = {};
  ballot.reply = reply;
  highest_epoch_ = std::max(highest_epoch_, reply.epoch);

  const Verdict wanted = has_own_vote_ ? Verdict::granted : Verdict::not_wanted;
  if (reply.verdict == wanted) {
    ballot.was_asked = has_own_vote_;
    ballot.retry = {};
    // The tag spreads the reports of routers that started together.
    ballot.ask_at = is_arbiter ? Deadline(now() + kReportGap - tag_ % 1000 * 1ms) : std::nullopt;
  } else {
    ballot.voted_in = 0;
    ballot.ask_at = now() + retry_after(reply, std::max(ballot.retry, kUrgentRetry));
  }
  // The arbiter relies on the list in the latest request, so an older answer must not shorten it.
  const bool has_list =
      is_arbiter && (stamp >= ballot.asked || std::ranges::includes(reply.members, members_));
  // The vote comes first, or a newcomer on the list would break a lease that rests on the peers.
  if (reply.verdict == Verdict::granted && has_own_vote_) count_vote(ballot, reply);
  if (has_list) learn_members(reply.members, stamp);
  review();
  // A router that has only just been given an arbiter serves on: the holder may be another site's.
  const bool is_exempt_for_now = is_forced_ || (!is_enforced_ && has_had_lease_);
  if (is_exempt_for_now && is_arbiter && reply.verdict == Verdict::held && reply.holder != router_)
    lose(why_no_lease());
}

// A voter that knows a higher epoch may have seen another owner. That cannot have happened if this
// router's lease has not been broken, and then the epoch was only that of a contender that lost.
void RouterLease::count_vote(Ballot& ballot, const arbiter::Reply& reply) {
  // A voter that has restarted may have forgotten an epoch, but none that is later than its start.
  // That matters to a contender, and to an Active whose lease has run out.
  const bool is_outdated = (phase_ == Phase::seeking || is_enforced_) && !is_held() &&
                           since_ < ballot.session->opened_at();
  if ((reply.is_own_epoch && !is_outdated) || ballot.has_vote() ||
      (phase_ == Phase::holding && is_held())) {
    ballot.voted_in = ballot.session->number();
  } else if (phase_ == Phase::seeking || !is_enforced_) {
    release_votes(now());
  } else {
    ballot.ask_at = now() + kRoutineRetry;
  }
}

// The gate must need a newcomer's vote before the arbiter hears that this router knows of it.
void RouterLease::learn_members(const std::vector<Address>& members, arbiter::Uptime stamp) {
  const auto is_of_family = [&](const Address& member) {
    return member.family() == router_.family();
  };
  if (std::ranges::count(members, router_) == 0 || !std::ranges::all_of(members, is_of_family))
    return;
  members_at_ = stamp;
  if (std::exchange(members_, members) == members) return;
  open_ballots();
  write_quorum();
  if (arbiter_) ask_soon(*arbiter_);
}

bool RouterLease::accepts_members_of(const arbiter::Request& request) const {
  return std::ranges::includes(request.members, members_) &&
         std::ranges::count(members_, request.from.router) != 0;
}

void RouterLease::receive(const VoterSession& session, const arbiter::Reminder& reminder) {
  Ballot& ballot = *ballot_in(session);
  if (reminder.contender) ballot.was_asked = true;
  if (reminder.contender && has_own_vote_) {
    face(*reminder.contender);
  } else {
    ask_soon(ballot);
  }
}

// Two contenders may each have part of the votes, so the worse one gives way.
void RouterLease::face(const arbiter::Contender& contender) {
  if (phase_ == Phase::holding) {
    if (contender.serves && !may_serve()) {
      lose(to_string(contender.router) + " has taken over");
    } else if (contender.is_ready && !contender.serves) {
      listener_.on_contender(contender);
    }
    return;
  }
  const bool is_outranked =
      std::tie(contender.priority, contender.router) > std::tie(settings_.priority, router_);
  const bool is_in_the_way = is_due(held_since_, now() - kLongestUnusedLease);
  if (contender.serves || (contender.is_ready && (is_outranked || is_in_the_way || !is_ready()))) {
    const Duration lease = in_force_.lease;
    release_votes(now() + lease / 4 + Duration(service_.random().next()) % (lease / 2));
  }
}

}  // namespace vx
