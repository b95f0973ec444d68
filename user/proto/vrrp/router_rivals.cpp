// What a router does about a second Active that does not hear it, or that it does not hear.

#include <fmt/format.h>

#include <algorithm>

#include "proto/vrrp/router.h"

namespace vx::vrrp {
namespace {

constexpr Duration kBlockedNotice = 2 * Announcing::kUsualRefresh + 5s;
constexpr Duration kEcho = 100ms;  // A switch may hand a broadcast back to its sender.

}  // namespace

// The election deals with a rival whose adverts arrive, so this handles only a rival that is not
// heard. If that rival has merely not heard this router yet, as when a partition heals, it yields
// to the advert that is sent here.
void Router::claimed(const Mac& by, TimePoint at, TimePoint now) {
  if (election_.state() != State::active || election_.is_leaving()) return;
  if (active_heard_at_ && at < *active_heard_at_ + std::max<Duration>(settings_.lease(), 1s))
    return;
  if (const Deadline own = announcer_.last(); own && at > *own - kEcho && at < *own + kEcho) return;
  host_.suspect_rival();
  host_.rival_unheard();
  if (rival_check_.is_confirmed_by(at)) {
    report_blocked(fmt::format("two owners: the host at {} also answers for the address, but no "
                               "advert comes from it",
                               to_string(by)),
                   now);
    host_.adverts_unheard();
  } else {
    rival_check_.ask_at(now + RivalCheck::kTimeToYield);
  }
  renew_lease(now);
  // Without this pause, the two hosts would answer each other's announcements for ever.
  if (now < claims_unanswered_until_) return;
  claims_unanswered_until_ = now + Announcing::kUsualRefresh;
  announce_again(now);
}

void Router::report_blocked(const std::string& evidence, TimePoint now) {
  const std::string text = evidence +
                           "; check that IP protocol 112 is not blocked between the hosts, and "
                           "that vrid is the same on both";
  if (notices_.raise("blocked", text, kBlockedNotice, now)) host_.warn(text);
}

// An answer that came close to our own announcement would be mistaken for an echo of it, so the
// query waits.
void Router::check_for_rival(TimePoint now) {
  if (!is_due(rival_check_.deadline(), now)) return;
  if (announcer_.last() > now - kEcho || is_due(announcer_.deadline(), now + 2 * kEcho)) {
    rival_check_.postpone(now + kEcho);
    return;
  }
  rival_check_.asked(now);
  host_.ask_for_address();
}

void Router::remind_winner(TimePoint now) {
  yield_repeater_.sent(now);
  const auto& winner = election_.active();
  if (settings_.advertises_from_virtual_mac() || !winner ||
      !outranks(*winner, {election_.primary(), advertised_priority_}))
    return;
  advertise(advertised_priority_, nullptr);
  if (settings_.advertises_as_backup()) advertise_as_backup(settings_.priority);
}

}  // namespace vx::vrrp
