// What checks, the group and a drain ask of a router.

#include <optional>
#include <utility>

#include "instance/instance.h"

namespace vx {

namespace {

using vrrp::Reason;
using vrrp::State;

vrrp::Cause drain_cause() { return {Reason::drained, "drained for maintenance"}; }

}  // namespace

void Instance::join_group() {
  if (group_) group_->remove(*this);
  group_ = groups_.find_or_make(settings_.group);
  group_->add(*this);
}

vrrp::Settings Instance::configured() const {
  vrrp::Settings configured = settings_;
  configured.priority = configured_priority_;
  configured.virtual_mac = configured_virtual_mac_;
  configured.is_drained_backup = false;
  return configured;
}

bool Instance::apply_eligibility() {
  const uint8_t former = settings_.priority;
  settings_.priority = eligibility_.weigh(settings_, configured_priority_);
  const uint8_t priority = settings_.priority;
  const bool is_drained_backup = is_drained() && state() != State::active;
  if (former != priority && is_running()) {
    notifier_.priority_changed(settings_, former, eligibility_.effect().adjusted_by);
    tell_hooks(vrrp::Hook::Event::priority);
  }
  if (std::exchange(settings_.is_drained_backup, is_drained_backup) == is_drained_backup)
    return former != priority;
  if (is_running()) make_detector();
  return true;
}

std::optional<vrrp::Cause> Instance::find_fault_cause() {
  std::optional<vrrp::Cause> hold;
  if (const auto& fault = dataplane_->fault_elsewhere()) hold = {Reason::fault, *fault};
  if (const auto& failure = eligibility_.effect().failure) hold = {Reason::check_failed, *failure};
  group_->set_fault(*this, hold ? std::optional(hold->detail) : std::nullopt);
  if (const auto fault = hold ? std::nullopt : group_->fault()) hold = {Reason::group, *fault};
  return hold;
}

void Instance::apply_fault_cause(const std::optional<vrrp::Cause>& hold) {
  if (hold) {
    hand_over(State::fault, *hold);
    fault_ = hold->detail;
    if (!is_running()) drop_detector();
  } else if (router_.election().is_leaving_for(State::fault)) {
    log_info(settings_.name, "stays Active: nobody took over, and this has passed: " + fault_);
    router_.stay(loop_.now());
    if (is_drained()) reconcile_soon();
  } else if (state() == State::active && is_drained()) {
    hand_over(State::backup, drain_cause());
  } else if (router_.election().is_due_to_take(loop_.now())) {
    group_->review_soon();
  }
}

void Instance::hand_over(State to, vrrp::Cause cause) {
  router_.leave({to, std::move(cause), group_->handover_patience()}, loop_.now());
}

void Instance::begin_drain(bool force) {
  eligibility_.set_draining(true);
  router_.leave({State::backup, drain_cause(), group_->drain_patience(), force}, loop_.now());
}

void Instance::end_drain() {
  eligibility_.set_draining(false);
  group_->member_changed();
  reconcile_soon();
}

vrrp::Transition Instance::explained(vrrp::Transition transition) const {
  vrrp::Cause& cause = transition.cause;
  const bool by_priority = cause.reason == Reason::outranked || cause.reason == Reason::preempt;
  if (by_priority && !eligibility_.effect().adjusted_by.empty())
    cause.detail += "; " + eligibility_.effect().adjusted_by;
  if (cause.reason == Reason::fault_cleared) cause.detail += "; the fault was: " + fault_;
  if (lease_ && transition.to == State::active) {
    cause.detail += fmt::format(
        "; {}, epoch {}", lease_->is_forced() ? "forced, without a lease" : "it has the lease",
        lease_->epoch());
  }
  return transition;
}

}  // namespace vx
