// Reports what one router does: it records the history, publishes events and runs hooks.
#pragma once

#include <memory>
#include <string>

#include "notify/event_stream.h"
#include "notify/hook_queue.h"
#include "proto/vrrp/settings.h"

namespace vx {

class InstanceNotifier {
 public:
  InstanceNotifier(const Clock& clock, EventStream& events, HookQueue& hooks)
      : clock_(clock), events_(events), hooks_(hooks) {}

  /// Adds a transition that has just happened to the history. Nobody is told of it yet.
  const TransitionRecord& record(const vrrp::Transition& transition) {
    return history_.add(transition, clock_);
  }
  void restore(const TransitionRecord& record) { history_.restore(record); }

  void publish(const vrrp::Settings& router, const TransitionRecord& record) {
    events_.transition(router.name, record);
  }
  void priority_changed(const vrrp::Settings& router, uint8_t former, const std::string& why) {
    events_.priority_changed(router.name, former, router.priority, why);
  }
  void protection_changed(const vrrp::Settings& router, bool is_protected) {
    events_.protection_changed(router.name, is_protected);
  }

  HookEvent hook_event(const vrrp::Settings& router, vrrp::State state) const {
    return {.subject = {router.name},
            .state = state,
            .priority = router.priority,
            .tally = tally_,
            .epoch = epoch_};
  }
  void set_epoch(uint64_t epoch) { epoch_ = epoch; }
  void run_hooks(const vrrp::Settings& router, const vrrp::Transition& transition) {
    const vrrp::Removal removal = is_removed_ && transition.to == vrrp::State::initialize
                                      ? router.on_removal
                                      : vrrp::Removal::initialize;
    HookEvent entered =
        hook_event(router, removal == vrrp::Removal::fault ? vrrp::State::fault : transition.to);
    entered.transition = &transition;
    if (removal == vrrp::Removal::removed) entered.occasion = vrrp::Hook::Event::removed;
    hooks_.run(router.hooks, entered);
  }
  void run_hooks(const vrrp::Settings& router, vrrp::State state, vrrp::Hook::Event occasion) {
    HookEvent event = hook_event(router, state);
    event.occasion = occasion;
    hooks_.run(router.hooks, event);
  }
  /// The router is about to stop because a reload has removed it.
  void note_removal() { is_removed_ = true; }
  /// True if the previous daemon ended before it had run all of the router's hooks.
  bool inherit_hooks(const vrrp::Settings& router) { return hooks_.inherit({router.name}); }
  /// Runs the hooks for a state that the router is in already.
  void tell_state(const vrrp::Settings& router, vrrp::State state) {
    hooks_.run(router.hooks, hook_event(router, state));
  }

  const History& history() const { return history_; }
  const HookTally& hook_tally() const { return *tally_; }

 private:
  const Clock& clock_;
  EventStream& events_;
  HookQueue& hooks_;
  History history_;
  uint64_t epoch_ = 0;
  bool is_removed_ = false;
  std::shared_ptr<HookTally> tally_ = std::make_shared<HookTally>();
};

}  // namespace vx
