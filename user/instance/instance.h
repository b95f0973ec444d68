// One virtual router on this host. It joins the protocol (vrrp::Router) to its dataplane, checks,
// group and hooks. It outlives the links that it runs on, and so do its counters.
//
// instance.cpp follows the link and the configuration, instance_role.cpp applies the checks, the
// group and a drain, instance_lease.cpp deals with the arbiter, and instance_actions.cpp carries
// out what the protocol decides.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "instance/advert_copies.h"
#include "instance/authenticator.h"
#include "instance/eligibility.h"
#include "instance/safeguards/safeguards.h"
#include "instance/sync_group.h"
#include "link/peer_macs.h"
#include "notify/instance_notifier.h"
#include "proto/vrrp/router.h"
#include "quorum/router_lease.h"
#include "vip/cloud/cloud_role.h"
#include "vip/instance_dataplane.h"

namespace vx {

struct SendCounters {
  uint64_t adverts = 0;
  uint64_t backup_adverts = 0;
  uint64_t router_adverts = 0;
  uint64_t announcements = 0;
  uint64_t errors = 0;
};

/// Factories for the parts that a router does not always have.
struct InstanceParts {
  /// Throws if the host refuses something.
  std::function<std::unique_ptr<InstanceDataplane>(
      const vrrp::Settings&, const RouterPlace&, TimePoint lease_end, InstanceDataplane::Listener)>
      make_dataplane;
  std::function<std::unique_ptr<CloudRole>(const vrrp::Settings&)> make_cloud_role;
  LeaseService& leases;
  TimePoint starts_at;  // No router starts before this, unless it is adopted.
};

class Instance final : vrrp::Host, Authenticator::Host, Immovable {
 public:
  Instance(Loop& loop, Random& random, const LinkCache& links, const CheckpointStore& checkpoints,
           UndoLog& undo_log, SyncGroups& groups, const InstanceParts& parts,
           Eligibility eligibility, InstanceNotifier notifier, Interface& interface,
           vrrp::Settings settings);
  ~Instance() override { group_->remove(*this); }

  /// Starts the router, or puts it in Fault, according to what the link is like now. If a previous
  /// daemon ran it there, it carries on in the same role.
  void reconcile(const RouterPlace& place);
  void reconcile_soon() { interface_.reconcile_soon(); }
  /// `settings` have the same interface, family and VRID.
  void reconfigure(const vrrp::Settings& settings);
  /// The link is going away, or there is none.
  void detach(const std::string& why);
  void stop(const std::string& why);
  /// Stops, because a reload has removed the router.
  void remove();
  /// A reload has ended.
  void reloaded();
  /// `packet` came in a frame from `sender` on the link `ifindex`.
  void receive(wire::IpPacket packet, uint32_t ifindex, const Mac& sender);
  void receive(const vrrp::PeerMessage& message, const Mac& sender);
  const Authenticator& authenticator() const { return authenticator_; }
  Safeguards& safeguards() { return safeguards_; }
  const Safeguards& safeguards() const { return safeguards_; }
  /// Gives the gate the longest possible lease, because the daemon is about to exit.
  void renew_lease();

  /// Resigns. An Active keeps serving until it hears its successor, or for a short time if it hears
  /// none.
  void hand_over(vrrp::State to, vrrp::Cause cause);
  /// Hands over, but unless forced, stays Active if no successor is heard. It does not take over
  /// again before `end_drain`.
  void begin_drain(bool force);
  void end_drain();
  bool is_draining() const { return eligibility_.is_draining(); }
  bool is_drained() const { return eligibility_.is_drained(settings_); }
  /// Why the router must not take over. The text is worded to follow the router's name.
  std::optional<std::string> objection() const { return eligibility_.objection(settings_); }
  const Eligibility& eligibility() const { return eligibility_; }
  /// Its hooks wait, either for the end of a provisional takeover or for the lease.
  bool holds_hooks() const { return held_.has_value() || awaits_lease_; }
  HookEvent hook_event(vrrp::State state) const { return notifier_.hook_event(settings_, state); }
  /// Null without an arbiter.
  RouterLease* lease() const { return lease_.get(); }
  /// Seeks the lease for a takeover, or stops seeking it. Returns why the takeover must wait.
  std::optional<std::string> seek_lease(bool is_wanted);
  /// The takeover goes ahead, beginning with its hooks.
  void commit_to_lease();
  /// The takeover is held up after all, so a better contender may have the lease.
  void withdraw_commitment();
  /// Lets it take over without a lease. Returns the reason if it must not.
  std::optional<std::string> force_takeover();

  vrrp::Router& router() { return router_; }
  const vrrp::Router& router() const { return router_; }
  vrrp::State state() const { return router_.election().state(); }
  bool is_running() const { return router_.election().is_running(); }
  bool is_stopping() const { return stopped_; }
  /// No address is waiting to be added or removed.
  bool is_idle() const { return !dataplane_ || dataplane_->is_idle(); }
  /// It was stopped, has handed over, and has removed its addresses.
  bool has_stopped() const;
  /// Whether the host refused the addresses the last time that it tried to take them.
  bool was_refused() const { return retry_at_.has_value(); }

  /// The settings in force. For example, the priority includes the weights of the checks.
  const vrrp::Settings& settings() const { return settings_; }
  /// As in the configuration.
  vrrp::Settings configured() const;
  uint8_t configured_priority() const { return configured_priority_; }
  /// If the router is configured with a virtual MAC but cannot use it, the reason.
  std::optional<std::string> virtual_mac_given_up() const {
    return configured_virtual_mac_ ? no_virtual_mac_ : std::nullopt;
  }
  const detect::Policy* detector() const { return detector_.get(); }
  /// Null if it has never had a cloud table.
  const CloudRole* cloud() const { return cloud_.get(); }
  const History& history() const { return notifier_.history(); }
  const SendCounters& sent() const { return sent_; }
  const HookTally& hook_tally() const { return notifier_.hook_tally(); }
  std::vector<std::string> warnings(TimePoint now) const;
  void add_to(OwnedResources& owned) const;

 private:
  // instance.cpp
  void follow_link_traits(const AttachedLink& attached);
  /// Brings the gates and the addresses in line with the links. Returns the reason if it cannot.
  std::optional<std::string> prepare_dataplane(const RouterPlace& place, const Address& source,
                                               const std::optional<RestoredState>& restored);
  void start(const Prefix& source, const std::optional<RestoredState>& restored);
  void configure_cloud();
  void check_forwarding();
  void check_on_peers(TimePoint now);
  std::optional<std::string> detector_warning(TimePoint now) const;
  std::shared_ptr<BfdEndpoint> find_endpoint();
  void keep_reflecting(TimePoint until, Duration interval);
  void make_detector();
  void drop_detector();
  void drop_dataplane();
  void fail(const std::string& why);
  /// Enters Fault because the host refused an operation, and waits a while before trying again.
  void fail_for_a_while(const std::string& why);

  // instance_role.cpp
  void join_group();
  /// Brings the settings in line with the checks and the drain. True if they have changed.
  bool apply_eligibility();
  /// Why the router must be in Fault even though its own link is usable.
  std::optional<vrrp::Cause> find_fault_cause();
  void apply_fault_cause(const std::optional<vrrp::Cause>& hold);
  /// Adds what the protocol does not know to the transition's detail.
  vrrp::Transition explained(vrrp::Transition transition) const;

  // instance_lease.cpp
  void follow_arbiter(const Link& link, const Address& source, bool serves);
  void lease_changed();
  void lease_regained();
  bool lacks_lease() { return lease_ && !lease_->may_act(); }
  void make_deferred_calls();
  void lease_lost(const std::string& why);
  void face(const arbiter::Contender& contender);
  std::optional<Address> followed_active() const;

  // instance_actions.cpp
  bool may_take() override { return group_->may_take(*this); }
  std::optional<std::string> take() override;
  void serve_until(TimePoint lease_end) override {
    dataplane_->serve_until(lease_end, router_.is_quiet());
  }
  void send(const vrrp::Advert& advert) override;
  void announce() override;
  void report(const vrrp::Transition& transition) override;
  /// Tells the cloud, the hooks and the group.
  void pass_on(const vrrp::Transition& transition);
  std::optional<Duration> weigh(const vrrp::Loss& loss) override { return safeguards_.weigh(loss); }
  bool kernel_serves(const vrrp::Loss& loss) const override {
    return safeguards_.kernel_takeover().serves(loss);
  }
  void review_arming();
  void takeover_confirmed() override;
  void takeover_reverted(const vrrp::Provisional& takeover) override {
    safeguards_.takeover_reverted(takeover);
  }
  void rival_unheard() override { safeguards_.reach_rival(); }
  void release() override { dataplane_->release(); }
  bool is_hurried() const override { return dataplane_->is_hurried(); }
  void suspect_rival() override;
  void ask_for_address() override { dataplane_->ask(router_.election().primary()); }
  void adverts_unheard() override { advert_copies_.set(wants_advert_copies()); }
  void warn(const std::string& text) override { log_warning(settings_.name, text); }
  void wake_at(Deadline deadline) override;
  void send_vrrp(const AdvertIo::Encoder& encode) override;
  void send_message(vrrp::PeerMessage::Body body, const Address& to) override {
    safeguards_.channel().send(std::move(body), to);
  }
  std::optional<uint32_t> head_sequence() const override;
  void anchor_tail(const Address& head, std::optional<uint32_t> sequence) override {
    if (endpoint_) endpoint_->anchor_tail(head, sequence);
  }
  bool is_watching() const override { return detector_ && detector_->watch_interval(); }
  bool wants_advert_copies() const {
    return settings_.advertises_from_virtual_mac() && !settings_.strict;
  }
  void tell_hooks(vrrp::Hook::Event occasion);
  void save_checkpoint();
  void count_sent(uint64_t& counter, int code, std::string_view interface);

  static constexpr Duration kRetryPause = 5s;  // After the host has refused something.

  Loop& loop_;
  const LinkCache& links_;
  const CheckpointStore& checkpoints_;
  SyncGroups& groups_;
  const InstanceParts& parts_;
  Eligibility eligibility_;
  InstanceNotifier notifier_;
  Interface& interface_;

  vrrp::Settings settings_;
  uint8_t configured_priority_;
  bool configured_virtual_mac_;
  std::optional<std::string> no_virtual_mac_;
  std::optional<std::string> bond_warning_;
  AdvertCopies advert_copies_;
  vrrp::Router router_;
  Authenticator authenticator_;
  Loop::Timer timer_;
  Loop::Task catch_up_;
  std::shared_ptr<SyncGroup> group_;

  std::unique_ptr<RouterLease> lease_;  // It must outlive the gates, which it keeps closed.
  std::unique_ptr<InstanceDataplane> dataplane_;  // Always there while it is Backup or Active.
  Safeguards safeguards_;
  std::shared_ptr<BfdEndpoint> endpoint_;
  std::unique_ptr<detect::Policy> detector_;
  TimePoint reflects_until_;
  Prefix source_;
  bool link_running_ = false;
  PeerMacs peer_macs_;
  std::unique_ptr<CloudRole> cloud_;

  std::optional<vrrp::Transition> held_;  // The takeover that the hooks have not been told of.
  bool awaits_lease_ = false;  // It was adopted as Active, or given a cloud, while it lacked it.
  bool owes_hooks_ = false;    // The previous daemon did not run them all.
  bool is_resuming_ = false;
  bool stopped_ = false;
  Deadline retry_at_;  // Kept until the addresses have been taken again.
  std::string fault_;
  /// The last warning seen, so that only a change is logged.
  std::optional<std::string> detector_warning_;
  bool was_watching_ = false;
  TimePoint may_tell_of_rival_at_;
  Notices logged_;
  SendCounters sent_;
};

using MakeInstance = std::function<std::unique_ptr<Instance>(Interface&, const vrrp::Settings&)>;

}  // namespace vx
