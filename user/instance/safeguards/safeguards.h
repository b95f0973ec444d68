// Connects one router to the parts that keep it right when a fault is partial.
// docs/partial-faults.md says what each of them is for.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "instance/safeguards/deafness_watch.h"
#include "instance/safeguards/false_takeovers.h"
#include "instance/safeguards/kernel_takeover.h"
#include "instance/safeguards/peer_hellos.h"
#include "instance/safeguards/verdict_guard.h"

namespace vx {

class Safeguards : Immovable {
 public:
  /// What the router's group and checks have to do with these parts.
  struct Context {
    std::function<uint32_t()> group_digest;
    std::function<bool()> has_failed_check;
    Loop::Callback on_news;             // Something has changed that bears on offers of the role.
    Loop::Callback on_hearing_changed;  // It must lead to `step_aside`.
    PeerChannel::Signer sign;
  };

  Safeguards(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router, Context context);

  /// Call this about once a second, and whenever the settings or a check have changed.
  void reconcile(InstanceDataplane& dataplane);
  /// The dataplane is about to go.
  void detach();

  /// Also call this for a router that has been adopted, with a transition to the same state.
  void state_changed(const vrrp::Transition& transition);
  void advert_sent(const vrrp::Advert& advert) const { channel_.advert_sent(advert); }
  /// The router has taken an advert that came in the usual way, in a frame from `sender`.
  void advert_heard(const Address& source, const Mac& sender, const vrrp::Advert& advert);
  const PeerChannel& channel() const { return channel_; }
  /// The channel has admitted `message`, and its signature has been checked and removed.
  void receive(const vrrp::PeerMessage& message, const Mac& sender);
  void bfd_alarm(const BfdAlarm& alarm);
  std::optional<Duration> weigh(const vrrp::Loss& loss);
  /// Arms the gate or disarms it. Call this after every event of the router.
  void review_arming(const vrrp::Detector* detector, bool has_objection) {
    kernel_takeover_.review({detector, has_objection, false_takeovers_.damping(loop_.now()) > 1});
  }
  const KernelTakeover& kernel_takeover() const { return kernel_takeover_; }
  void takeover_reverted(const vrrp::Provisional& takeover) { false_takeovers_.reverted(takeover); }
  bool wants_to_step_aside() const { return deafness_.wants_to_step_aside(); }
  /// The group's decision.
  void step_aside(bool does) { deafness_.step_aside(does); }
  /// That peer means to take over because it does not hear this router.
  void doubt_hearing(const Address& peer) {
    suspect_deafness(DeafnessWatch::Response::step_aside, {peer});
  }
  void reach_rival() { channel_.reach_rival(); }
  /// Says whether any router of the group has lost its reference hosts. Every router tells the
  /// peers, because the LAN of that one may carry no message.
  void share_lost_references(bool are_lost) {
    if (std::exchange(group_has_lost_references_, are_lost) != are_lost) hellos_.review_own();
  }

  /// Null without `reference_hosts`, or without a link.
  ReferenceMonitor* references() const { return references_.get(); }
  /// Why the router counts its reference hosts as lost, if it does.
  std::optional<std::string> lost_references() const;
  const vrrp::Hello* hello_of_active() const { return hellos_.of_active(); }
  const FalseTakeovers& false_takeovers() const { return false_takeovers_; }
  uint64_t observed_failovers() const { return guard_.observed_failovers(); }
  std::vector<std::string> warnings(TimePoint now) const;

 private:
  void follow_references();
  void references_changed();
  void follow_active(const Address& source, const Mac& sender);
  vrrp::Hello own_hello() const;
  void suspect_deafness(DeafnessWatch::Response response,
                        const std::vector<Address>& witnesses = {});
  void test_hearing_after_takeover();
  bool heads_from_virtual_mac() const;

  Loop& loop_;
  const vrrp::Settings& settings_;
  vrrp::Router& router_;
  Context context_;
  InstanceDataplane* dataplane_ = nullptr;
  std::vector<Address> reference_hosts_;  // Those that `references_` asks.
  std::shared_ptr<ReferenceMonitor> references_;
  ListenerHandle reference_changes_;
  bool had_lost_references_ = false;
  bool group_has_lost_references_ = false;
  std::optional<Address> last_active_;
  /// When this router took over from a silent Active, unless that one has been heard again.
  Deadline replaced_silent_at_;
  bool had_clients_ = false;
  Notices logged_;

  PeerChannel channel_;
  PeerHellos hellos_;
  VerdictGuard guard_;
  FalseTakeovers false_takeovers_;
  DeafnessWatch deafness_;
  KernelTakeover kernel_takeover_;
  Loop::Timer after_takeover_;
};

}  // namespace vx
