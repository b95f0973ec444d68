// A vrrp::Router on the real host. It outlives the links that it runs on, and so do its counters.
#pragma once

#include <memory>
#include <optional>

#include "daemon/advert_copies.h"
#include "daemon/cloud_role.h"
#include "daemon/peer_macs.h"
#include "daemon/presence.h"
#include "daemon/team.h"
#include "detect/policy.h"
#include "vrrp/router.h"

namespace vx::daemon {

struct SendCounters {
  uint64_t adverts = 0;
  uint64_t backup_adverts = 0;
  uint64_t router_adverts = 0;
  uint64_t announcements = 0;
  uint64_t errors = 0;
};

class VirtualRouter final : vrrp::Host, Immovable {
 public:
  /// `reconciler` leads to `reconcile`.
  VirtualRouter(const Services& services, vrrp::Settings settings, Loop::Chore& reconciler);
  ~VirtualRouter() override { team_->remove(*this); }

  /// Starts the router, or puts it in Fault, according to what the link is like now. If a previous
  /// daemon ran it there, it carries on in the same role.
  void reconcile(const Place& place);
  void reconcile_soon() { reconciler_.post(); }
  /// `settings` have the same interface, family and VRID.
  void reconfigure(const vrrp::Settings& settings);
  /// The port is going away, or there is none.
  void detach(const std::string& why);
  void stop(const std::string& why);
  /// No address waits to be added or removed.
  bool is_idle() const { return !presence_ || presence_->is_idle(); }
  /// It was stopped, has handed over, and has removed its addresses.
  bool has_stopped() const;
  /// `packet` came in a frame from `sender` on the link `ifindex`.
  void receive(wire::IpPacket packet, uint32_t ifindex, const Mac& sender);

  // Whether it should serve, and at what priority (virtual_router_duty.cpp).
  /// An Active serves on until it hears its successor, or for a moment.
  void hand_over(vrrp::State to, vrrp::Cause cause);
  /// Hands over, but unless forced stays Active if no successor is heard. Until `end_drain` it does
  /// not take over.
  void begin_drain(bool force);
  void end_drain();
  bool is_draining() const { return is_draining_; }
  bool is_drained() const;
  /// Why it must not take over, to follow its name.
  std::optional<std::string> bar() const;
  Occasion occasion(vrrp::State state) const;

  vrrp::Router& router() { return router_; }
  const vrrp::Router& router() const { return router_; }
  vrrp::State state() const { return router_.election().state(); }
  /// With the priority that its checks make it.
  const vrrp::Settings& settings() const { return settings_; }
  vrrp::Settings configured() const;
  uint8_t configured_priority() const { return configured_priority_; }
  /// Why it does without the virtual MAC that it is configured with, if it does.
  std::optional<std::string> virtual_mac_given_up() const {
    return configured_virtual_mac_ ? no_virtual_mac_ : std::nullopt;
  }
  const detect::Policy* detector() const { return detector_.get(); }
  /// Null if it has never had a cloud table.
  const CloudRole* cloud() const { return cloud_.get(); }
  const History& history() const { return history_; }
  bool is_running() const { return router_.election().is_running(); }
  bool is_stopping() const { return stopped_; }
  /// The last time that it tried to take its addresses.
  bool was_refused() const { return retry_at_.has_value(); }
  const SendCounters& sent() const { return sent_; }
  const HookTally& hook_tally() const { return *hook_tally_; }
  std::vector<std::string> warnings(TimePoint now) const;
  void add_to(Holdings& holdings) const;

 private:
  std::optional<std::string> detector_warning(TimePoint now) const;
  /// Brings the gates and the addresses in line with the links. Returns the reason if it cannot.
  std::optional<std::string> prepare(const Place& place, TimePoint lease_end);
  void fit_to(const Port& port);
  void configure_cloud();
  void check_forwarding();
  void check_on_peers(TimePoint now);
  void start(const Prefix& source, const std::optional<Recollection>& past);
  void keep_reflecting(TimePoint until, Duration interval);
  void make_detector();
  void drop_detector();
  void fail(const std::string& why);
  /// The host has refused something, and is not asked again for a while.
  void fail_for_a_while(const std::string& why);
  void remember();
  void count(uint64_t& counter, int code, std::string_view interface);

  void join_team();
  void weigh();
  /// Brings the settings in line with the checks and the drain. True if they have changed.
  bool adjust();
  /// Why it must be in Fault, though its own link is sound.
  std::optional<vrrp::Cause> find_hold();
  void obey(const std::optional<vrrp::Cause>& hold);
  vrrp::Transition explained(vrrp::Transition transition) const;

  bool may_take() override { return team_->may_take(*this); }
  std::optional<std::string> take() override;
  void serve_until(TimePoint lease_end) override;
  void release() override;
  void send(const vrrp::Advert& advert) override;
  void announce() override;
  bool is_hurried() const override { return services_.is_hurried(); }
  void suspect_rival() override;
  void ask_for_address() override { presence_->ask(router_.election().primary()); }
  void adverts_unheard() override { advert_copies_.set(wants_advert_copies()); }
  bool wants_advert_copies() const {
    return settings_.advertises_from_virtual_mac() && !settings_.strict;
  }
  void report(const vrrp::Transition& transition) override;
  void warn(const std::string& text) override;
  void wake_at(Deadline deadline) override;

  const Services& services_;
  vrrp::Settings settings_;
  uint8_t configured_priority_;
  bool configured_virtual_mac_;
  std::optional<std::string> no_virtual_mac_;
  std::optional<std::string> bond_warning_;
  AdvertCopies advert_copies_;
  Loop::Chore& reconciler_;
  vrrp::Router router_;
  Loop::Timer timer_;
  Loop::Chore catch_up_;
  std::shared_ptr<Team> team_;
  health::Effect effect_;
  bool is_draining_ = false;

  std::unique_ptr<Presence> presence_;  // Always there while the router is Backup or Active.
  std::shared_ptr<BfdEndpoint> endpoint_;
  std::unique_ptr<detect::Policy> detector_;
  TimePoint reflects_until_;
  Prefix source_;
  bool link_running_ = false;
  PeerMacs peer_macs_;
  std::unique_ptr<CloudRole> cloud_;

  bool stopped_ = false;
  Deadline retry_at_;  // Kept until the addresses have been taken again.
  std::string fault_;
  // Logged when it changes, at the pace of `logged_`.
  std::optional<std::string> detector_warning_;
  bool was_watching_ = false;
  Notices logged_;
  History history_;
  SendCounters sent_;
  std::shared_ptr<HookTally> hook_tally_ = std::make_shared<HookTally>();
};

}  // namespace vx::daemon
