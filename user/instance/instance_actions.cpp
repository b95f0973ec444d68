// What a router does when the protocol tells it to: the vrrp::Host half of Instance.

#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "instance/instance.h"

namespace vx {

using vrrp::State;

std::optional<std::string> Instance::take() {
  // If the host refused the addresses last time, try them at once rather than in a task, so that no
  // advert claims that this router serves when it cannot.
  auto failure = dataplane_->take(retry_at_.has_value());
  retry_at_ = failure ? Deadline(loop_.now() + kRetryPause) : std::nullopt;
  if (failure) group_->set_fault(*this, failure);
  return failure;
}

void Instance::send(const vrrp::Advert& advert) {
  if (!link_running_) return;  // This is a resignation, but the link is down.
  const Address& source = router_.election().primary();
  // An Active without its lease must not make the real owner yield.
  const bool is_fenced = lacks_lease();
  if (is_fenced && state() == State::active && advert.priority != vrrp::kResignPriority) return;
  // If a router that does not serve sent from the virtual MAC, the switches would send it the
  // clients' traffic.
  const bool is_backups = advert.from_backup || (state() == State::backup && !settings_.strict);
  const bool from_own_mac =
      is_backups || is_fenced || router_.is_quiet() || !settings_.advertises_from_virtual_mac();
  const auto send_copy = [&](bool from_interface_mac) {
    const auto plain = [&](const wire::IpHeader& header) { return encode(advert, header); };
    return dataplane_->send(authenticator_.sign(plain), source, from_interface_mac);
  };
  count_sent(advert.from_backup ? sent_.backup_adverts : sent_.adverts, send_copy(from_own_mac),
             settings_.interface);
  if (advert_copies_.are_sent() && !from_own_mac) send_copy(true);
  safeguards_.advert_sent(advert);
}

void Instance::send_vrrp(const AdvertIo::Encoder& encode) {
  const Address& source = router_.election().primary();
  if (dataplane_ && link_running_ && source.is_unicast()) dataplane_->send(encode, source, true);
}

std::optional<uint32_t> Instance::head_sequence() const {
  return endpoint_ && state() == State::active ? endpoint_->head_sequence() : std::nullopt;
}

void Instance::announce() {
  const auto [code, interface] = dataplane_->announce();
  count_sent(sent_.announcements, code, interface);
}

void Instance::report(const vrrp::Transition& transition) {
  if (lease_ && transition.to != State::active) lease_->give_up();  // The successor is waiting.
  owes_hooks_ = awaits_lease_ = false;
  const TransitionRecord& record = notifier_.record(explained(transition));
  if (router_.is_behind()) catch_up_.post();
  if (transition.to == State::fault) fault_ = transition.cause.detail;
  if (transition.to == State::fault || transition.cause.reason == vrrp::Reason::drained)
    reconcile_soon();
  notifier_.publish(settings_, record);
  safeguards_.state_changed(transition);
  group_->offers().member_changed(*this);

  const bool was_held = std::exchange(held_, std::nullopt).has_value();
  if (settings_.hooks_wait && router_.election().provisional()) {
    held_ = record.transition;
  } else if (!was_held || transition.to != State::backup) {
    pass_on(record.transition);
  } else {
    // Of the takeover that is now over, only the hooks before Active have heard.
    if (time_before_active(settings_.hooks) > 0s) notifier_.run_hooks(settings_, record.transition);
    if (time_before_active(group_->hooks()) > 0s) group_->note_missed_hooks();
  }
}

void Instance::pass_on(const vrrp::Transition& transition) {
  if (cloud_) transition.to == State::active ? cloud_->serve(false) : cloud_->stand_by();
  notifier_.run_hooks(settings_, transition);
  group_->member_entered(transition);
}

// Hooks that wait to hear of the state itself hear of nothing else meanwhile.
void Instance::tell_hooks(vrrp::Hook::Event occasion) {
  if (settings_.hooks.empty() || state() == State::initialize || holds_hooks()) return;
  if (state() != State::active || !lacks_lease()) notifier_.run_hooks(settings_, state(), occasion);
}

void Instance::takeover_confirmed() {
  if (lacks_lease()) return;
  if (const auto held = std::exchange(held_, std::nullopt)) pass_on(*held);
}

void Instance::suspect_rival() {
  if (cloud_) cloud_->doubt();
  // The rival may have taken over because its BFD no longer reaches our program.
  if (dataplane_->attached().attachment().is_overtaken()) reconcile_soon();
}

// The protocol calls this at the end of every event.
void Instance::wake_at(Deadline deadline) {
  timer_.set(deadline);
  if (deadline && router_.election().is_taking_over()) loop_.stay_awake_for(*deadline);
  group_->member_changed();
  review_arming();
  if (dataplane_) dataplane_->set_keeping(is_running() && !settings_.is_drained_backup);
  save_checkpoint();
}

// After a hurried takeover the gate is open anyway, and other routers are waiting for their turn.
void Instance::review_arming() {
  if (!router_.is_behind())
    safeguards_.review_arming(detector_.get(), was_refused() || objection().has_value());
}

// After a hurried takeover the checkpoint is saved only when the router catches up. Until then, the
// open gate tells the next daemon that the router is Active.
void Instance::save_checkpoint() {
  if (!dataplane_ || router_.is_behind() || is_resuming_) return;
  vrrp::Checkpoint checkpoint = router_.checkpoint();
  checkpoint.reflects_until = reflects_until_;
  checkpoint.holds_hooks = held_ || owes_hooks_;
  dataplane_->checkpoint().write(checkpoint, history().last());
}

void Instance::count_sent(uint64_t& counter, int code, std::string_view interface) {
  (code == 0 ? counter : sent_.errors)++;
  if (code == 0) return;
  router_.notice("send", fmt::format("cannot send on {}: {}", interface, error_text(code)),
                 loop_.now());
}

}  // namespace vx
