// A vrrp::Router on the real host. It outlives the links that it runs on, and so do its counters.
#pragma once

#include <memory>
#include <optional>

#include "daemon/presence.h"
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
  VirtualRouter(const Services& services, vrrp::Settings settings);

  /// Starts the router, or puts it in Fault, according to what the link is like now. If a previous
  /// daemon ran it there, it carries on in the same role.
  void reconcile(const Place& place);
  /// `settings` have the same interface, family and VRID.
  void reconfigure(const vrrp::Settings& settings);
  /// The port is going away, or there is none.
  void detach(const std::string& why);
  void stop(const std::string& why);
  /// It was stopped, has handed over, and has removed its addresses.
  bool has_stopped() const;
  /// `packet` came in a frame from `sender` on the link `ifindex`.
  void receive(wire::IpPacket packet, uint32_t ifindex, const Mac& sender);

  vrrp::Router& router() { return router_; }
  const vrrp::Router& router() const { return router_; }
  const vrrp::Settings& settings() const { return settings_; }
  const detect::Policy* detector() const { return detector_.get(); }
  const std::optional<TransitionRecord>& last_transition() const { return last_transition_; }
  bool is_running() const { return router_.election().is_running(); }
  bool is_present() const { return presence_ != nullptr; }
  const SendCounters& sent() const { return sent_; }
  std::vector<std::string> warnings(TimePoint now) const;

 private:
  struct PeerMac {
    std::optional<Mac> mac;
    TimePoint ask_again_at;
  };
  std::optional<std::string> detector_warning(TimePoint now) const;
  /// Brings the gate and the addresses in line with the link. Returns the reason if it cannot.
  std::optional<std::string> prepare(const Place& place, TimePoint lease_end);
  void check_forwarding();
  void check_on_peers(TimePoint now);
  void start(const Prefix& source, const std::optional<Recollection>& past);
  void keep_reflecting(TimePoint until, Duration interval);
  void make_detector();
  void fail(const std::string& why);
  /// The host has refused something, and is not asked again for a while.
  void fail_for_a_while(const std::string& why);
  void remember();
  void count(uint64_t& counter, int code);

  std::optional<std::string> take() override;
  void serve_until(TimePoint lease_end) override;
  void release() override;
  void send(const vrrp::Advert& advert) override;
  void announce() override;
  void report(const vrrp::Transition& transition) override;
  void warn(const std::string& text) override;
  void wake_at(Deadline deadline) override;

  const Services& services_;
  vrrp::Settings settings_;
  vrrp::Router router_;
  Loop::Timer timer_;

  std::unique_ptr<Presence> presence_;  // Always there while the router is Backup or Active.
  std::shared_ptr<BfdEndpoint> endpoint_;
  std::unique_ptr<detect::Policy> detector_;
  TimePoint reflects_until_;
  Prefix source_;
  Mac interface_mac_{};
  bool link_running_ = false;
  std::map<Address, PeerMac> peer_macs_;

  bool stopped_ = false;
  Deadline retry_at_;  // Kept until the addresses have been taken again.
  std::string fault_;
  // Logged when it changes, at the pace of `logged_`.
  std::optional<std::string> detector_warning_;
  Notices logged_;
  std::optional<TransitionRecord> last_transition_;
  SendCounters sent_;
};

}  // namespace vx::daemon
