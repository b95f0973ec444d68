#include "instance/safeguards/verdict_guard.h"

#include <fmt/format.h>

#include <algorithm>

#include "sys/log.h"

namespace vx {
namespace {

constexpr Duration kLogGap = 1s;
constexpr Duration kSlowestAnswer = 20ms;

}  // namespace

VerdictGuard::VerdictGuard(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router,
                           PeerChannel& channel)
    : loop_(loop), settings_(settings), router_(router), channel_(channel), timer_(loop, [this] {
        expire();
      }) {}

void VerdictGuard::attach(Neighborhood* link, ReferenceMonitor* references) {
  link_ = link;
  references_ = references;
}

// A multipoint tail sends no BFD, so it cannot confirm a silence as the other detectors do. It asks
// for a virtual address instead, which a vrrp-xdp answers only while it serves.
void VerdictGuard::doubt(const BfdAlarm& alarm) const {
  const auto& active = router_.election().active();
  if (!active || active->address != alarm.peer || !settings_.acts_on_bfd() || settings_.strict)
    return;
  if (references_) references_->hurry(false);
  if (link_ && settings_.detect == vrrp::Detect::p2mp && alarm.peer_is_vrrp_xdp &&
      !settings_.addresses.empty())
    link_->ask_active(alarm.peer, settings_.addresses.front().address, active_mac_);
}

std::optional<Duration> VerdictGuard::weigh(const vrrp::Loss& loss, int damping) {
  const auto& active = router_.election().active();
  if (!active) return 0s;
  if (settings_.bfd_observe) {
    observe(loss);
    return std::nullopt;
  }
  if (loss.reason != vrrp::Reason::bfd_timeout || settings_.strict) return 0s;

  const TimePoint silent_from = loss.at - loss.silence;
  const TimePoint doubted_at = silent_from + loss.bfd_interval * 5 / 4;
  Duration hold = (damping - 1) * loss.silence;
  if (link_ && settings_.detect == vrrp::Detect::p2mp &&
      link_->has_active_answered(active->address, doubted_at))
    hold += loss.silence;
  wait_.reset();
  if (must_wait_for_references(silent_from, doubted_at)) {
    references_->hurry(true);
    wait_ = {doubted_at, loss.at + hold, loop_.now() + std::max(loss.silence, kSlowestAnswer)};
    timer_.set(wait_->late_from);
    return (settings_.missed_adverts + 1) * active->interval + 1s;  // Longer than VRRP's own timer.
  }
  // A single-hop session is slow to come Up again, so the Active is asked for an advert in time.
  if (damping > 1) timer_.set(loss.at + hold - loss.silence);
  return hold;
}

// References that had gone before the Active did decide nothing.
bool VerdictGuard::must_wait_for_references(TimePoint silent_from, TimePoint doubted_at) const {
  if (!references_) return false;
  const health::References& state = references_->state();
  return state.have_ever_answered() && !is_due(state.lost_at(), silent_from) &&
         !state.have_answered_since(doubted_at);
}

// An answer that comes late may mean that this host was cut off and is back. The Active then gets
// the time of one advert to show that it is still there.
void VerdictGuard::references_changed() {
  if (!wait_ || !references_ || !references_->state().have_answered_since(wait_->doubted_at))
    return;
  const TimePoint now = loop_.now();
  const auto& active = router_.election().active();
  const bool is_late = active && now >= wait_->late_from;
  router_.release_hold(
      std::max(wait_->earliest_takeover, is_late ? now + active->interval * 9 / 8 : now));
  if (is_late) channel_.request_adverts();
  wait_.reset();
}

void VerdictGuard::expire() {
  const auto& active = router_.election().active();
  if (!active || !router_.election().is_taking_over()) return;
  if (!wait_) {
    channel_.request_adverts();
    return;
  }
  router_.notice(
      "cut off",
      fmt::format("BFD has lost {}, but no reference host answers either, so this host may be the "
                  "one that is cut off; it waits for VRRP's own timers",
                  to_string(active->address)),
      loop_.now());
}

void VerdictGuard::observe(const vrrp::Loss& loss) {
  if (loss.reason != vrrp::Reason::bfd_timeout) return;
  observed_++;
  if (loop_.now() < may_log_at_) return;
  may_log_at_ = loop_.now() + kLogGap;
  log_warning(settings_.name, "would have taken over, but bfd_observe is on: " + loss.detail);
}

}  // namespace vx
