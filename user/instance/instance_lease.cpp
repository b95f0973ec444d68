// What an arbiter's lease asks of a router.

#include "instance/instance.h"

namespace vx {

using vrrp::State;

void Instance::follow_arbiter(const Link& link, const Address& source, bool serves) {
  if (!settings_.arbiter) {
    notifier_.set_epoch(0);
    if (!std::exchange(lease_, nullptr)) return;
    group_->review_soon();
    make_deferred_calls();
    return;
  }
  if (!lease_) {
    lease_ = std::make_unique<RouterLease>(
        parts_.leases, settings_,
        RouterLease::Listener{[this] { lease_changed(); }, [this] { lease_regained(); },
                              std::bind_front(&Instance::lease_lost, this),
                              std::bind_front(&Instance::face, this)});
  }
  lease_->attach(dataplane_->gate().key(), link, source, serves);
  notifier_.set_epoch(lease_->epoch());
}

std::optional<std::string> Instance::seek_lease(bool is_wanted) {
  if (!lease_ || state() == State::active) return std::nullopt;
  if (!is_wanted) {
    lease_->give_up();
    return std::nullopt;
  }
  lease_->seek(router_.election().is_invited(loop_.now()));
  return lease_->obstacle();
}

void Instance::commit_to_lease() {
  if (!lease_) return;
  lease_->commit();
  notifier_.set_epoch(lease_->epoch());
}

void Instance::withdraw_commitment() {
  if (lease_ && state() != State::active) lease_->withdraw_commitment();
}

std::optional<std::string> Instance::force_takeover() {
  if (!lease_) return "has no arbiter";
  group_->review_soon();
  return lease_->force();
}

void Instance::lease_changed() {
  if (state() != State::active) group_->review_soon();
}

// Clients may have asked for the address in vain while the gate was closed.
void Instance::lease_regained() {
  if (state() != State::active) return;
  router_.renew_lease(loop_.now());
  router_.announce_again(loop_.now());
  make_deferred_calls();
}

// Nothing is told that the router is Active while it lacks the lease.
void Instance::make_deferred_calls() {
  if (state() == State::active && lacks_lease()) return;
  if (std::exchange(awaits_lease_, false)) {
    if (cloud_) cloud_->serve(true);
    if (!settings_.group.empty()) group_->review_soon();
  }
  if (std::exchange(owes_hooks_, false)) notifier_.tell_state(settings_, state());
  if (!router_.election().provisional()) takeover_confirmed();
}

void Instance::lease_lost(const std::string& why) {
  router_.abdicate({vrrp::Reason::quorum_lost, why}, loop_.now());
  lease_->give_up();
  group_->review_soon();
}

// A contender that does not hear this router may be right that it has failed, if the arbiter is
// reached by another link.
void Instance::face(const arbiter::Contender& contender) {
  const TimePoint now = loop_.now();
  router_.give_way({contender.router, contender.priority, settings_.advert_interval},
                   contender.is_invited, now);
  if (state() != State::active) return;
  if (router_.is_quiet()) {
    lease_->leave_to_holder();
    router_.abdicate(
        {vrrp::Reason::handover,
         "this router hears nobody, and has handed the lease to " + to_string(contender.router)},
        now);
  } else if (!contender.is_invited) {
    safeguards_.doubt_hearing(contender.router);
  }
}

std::optional<Address> Instance::followed_active() const {
  const vrrp::Election& election = router_.election();
  const auto& active = election.active();
  return active && election.hears_an_active(loop_.now()) ? std::optional(active->address)
                                                         : std::nullopt;
}

}  // namespace vx
