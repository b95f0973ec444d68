// What checks, the group and a drain ask of a router.

#include "daemon/checks.h"
#include "daemon/drain_list.h"
#include "daemon/virtual_router.h"
#include "daemon/watchers.h"

namespace vx::daemon {

namespace {

using vrrp::Reason;
using vrrp::State;

vrrp::Cause drain_cause() { return {Reason::drained, "drained for maintenance"}; }

}  // namespace

void VirtualRouter::join_team() {
  if (team_) team_->remove(*this);
  team_ = services_.teams.find_or_make(settings_.group);
  team_->add(*this);
}

vrrp::Settings VirtualRouter::configured() const {
  vrrp::Settings configured = settings_;
  configured.priority = configured_priority_;
  configured.virtual_mac = configured_virtual_mac_;
  configured.stands_aside = false;
  return configured;
}

void VirtualRouter::weigh() {
  effect_ = services_.checks.effect_of(settings_.checks);
  settings_.priority = effect_.apply_to(configured_priority_);
}

bool VirtualRouter::adjust() {
  const uint8_t former = settings_.priority;
  weigh();
  const uint8_t priority = settings_.priority;
  const bool stands_aside = is_drained() && state() != State::active;
  if (former != priority && is_running())
    services_.watchers.priority_changed(settings_.name, former, priority, effect_.adjusted_by);
  if (std::exchange(settings_.stands_aside, stands_aside) == stands_aside)
    return former != priority;
  if (is_running()) make_detector();
  return true;
}

std::optional<vrrp::Cause> VirtualRouter::find_hold() {
  std::optional<vrrp::Cause> hold;
  if (const auto& fault = presence_->fault_elsewhere()) hold = {Reason::fault, *fault};
  if (effect_.failure) hold = {Reason::check_failed, *effect_.failure};
  team_->set_fault(*this, hold ? std::optional(hold->detail) : std::nullopt);
  if (const auto fault = hold ? std::nullopt : team_->fault()) hold = {Reason::group, *fault};
  return hold;
}

void VirtualRouter::obey(const std::optional<vrrp::Cause>& hold) {
  if (hold) {
    hand_over(State::fault, *hold);
    fault_ = hold->detail;
    if (!is_running()) drop_detector();
  } else if (router_.election().is_leaving_for(State::fault)) {
    log_info(settings_.name, "stays Active: nobody took over, and this has passed: " + fault_);
    router_.stay(Clock::now());
    if (is_drained()) reconcile_soon();
  } else if (state() == State::active && is_drained()) {
    hand_over(State::backup, drain_cause());
  } else if (router_.election().is_due_to_take(Clock::now())) {
    team_->review_soon();
  }
}

void VirtualRouter::hand_over(State to, vrrp::Cause cause) {
  router_.leave({to, std::move(cause), team_->handover_patience()}, Clock::now());
}

void VirtualRouter::begin_drain(bool force) {
  is_draining_ = true;
  router_.leave({State::backup, drain_cause(), team_->drain_patience(), force}, Clock::now());
}

void VirtualRouter::end_drain() {
  is_draining_ = false;
  team_->touch();
  reconcile_soon();
}

bool VirtualRouter::is_drained() const { return services_.drained.has(settings_); }

std::optional<std::string> VirtualRouter::bar() const {
  if (is_draining_ || settings_.stands_aside || is_drained()) return "is drained";
  if (effect_.awaited) return "has no result of check " + *effect_.awaited + " yet";
  return effect_.failure ? std::optional("has a failed check") : std::nullopt;
}

Occasion VirtualRouter::occasion(State state) const {
  return {.subject = {settings_.name},
          .state = state,
          .priority = settings_.priority,
          .tally = hook_tally_};
}

vrrp::Transition VirtualRouter::explained(vrrp::Transition transition) const {
  vrrp::Cause& cause = transition.cause;
  const bool by_priority = cause.reason == Reason::outranked || cause.reason == Reason::preempt;
  if (by_priority && !effect_.adjusted_by.empty()) cause.detail += "; " + effect_.adjusted_by;
  if (cause.reason == Reason::fault_cleared) cause.detail += "; the fault was: " + fault_;
  return transition;
}

}  // namespace vx::daemon
