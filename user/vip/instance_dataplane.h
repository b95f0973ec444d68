// Everything that one router has on the host while its link exists: its gates and addresses on that
// link and on others, its routes, and the frames that it sends.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "link/advert_filter.h"
#include "link/interface_table.h"
#include "state/maps/checkpoint_store.h"
#include "vip/route_keeper.h"
#include "vip/vip_factory.h"

namespace vx {

/// Where a router is to run.
struct RouterPlace {
  AttachedLink& attached;
  const Link& link;
  const std::set<Address>& unowned;  // The virtual addresses that this host does not own.
};

class InstanceDataplane : Immovable {
 public:
  struct Listener {
    RaSender::OnSent on_ra_sent;
    VirtualAddresses::OnFailure on_address_failure;
  };

  /// `settings` must outlive this. The gates start closed, unless a previous daemon left them open
  /// until `lease_end`.
  InstanceDataplane(const VipFactory& factory, const HostAddresses& host, RouteKeeper& routes,
                    InterfaceTable& interfaces, const LinkCache& links, const BpfObject& object,
                    const vrrp::Settings& settings, const RouterPlace& place, TimePoint lease_end,
                    Listener listener);

  // The next four are the steps of a takeover, in the order in which vrrp::Router calls them.

  /// Adds the addresses and routes, and returns the reason if it cannot. With `at_once` it tries
  /// even if the loop is busy.
  std::optional<std::string> take(bool at_once);
  /// Opens the gates, or extends their lease. A quiet router sends no Router Advertisements.
  void serve_until(TimePoint lease_end, bool is_quiet);
  /// Returns 0, or the errno of a send that failed.
  int send(const AdvertIo::Encoder& encode, const Address& source, bool from_interface_mac) const;
  /// Announces the addresses. Returns 0 or an errno, and the interface on which it failed.
  std::pair<int, std::string_view> announce();

  /// Closes the gates, and removes the addresses and routes.
  void release();
  /// Says whether the router is in a state to keep addresses for a takeover. A tunnel has no gate
  /// to keep them behind.
  void set_keeping(bool is_keeping) {
    vips_->addresses().set_keeping(is_keeping && !attached_.is_tunnel());
  }
  /// Asks by ARP or ND who else has the address.
  void ask(const Address& source) const { vips_->ask(attached_.adverts().frames(), source); }

  // The next two return whether the addresses must be announced again.

  /// The settings have changed.
  bool reconfigure();
  /// Applies changes to the router's own link, and to every other link that it has addresses on.
  bool reconcile(const Link& link);
  /// Why one of those other links cannot have its addresses.
  const std::optional<std::string>& fault_elsewhere() const { return fault_elsewhere_; }

  AttachedLink& attached() { return attached_; }
  /// The router's own link, and the others that it has addresses on.
  std::vector<AttachedLink*> links() const;
  Gate& gate() { return vips_->gate(); }
  ArmedGate& armed_gate() { return armed_gate_; }
  CheckpointWriter& checkpoint() { return checkpoint_; }
  const AdvertFilterEntry& advert_filter() const { return advert_filter_; }
  /// Null without an `ra` table.
  RaSender* ra() { return ra_.get(); }
  bool is_hurried() const { return host_.is_hurried(); }
  /// No address is waiting to be added or removed.
  bool is_idle() const;
  /// The addresses and routes that could not be added, and why.
  std::vector<std::string> problems() const;
  void add_to(OwnedResources& owned) const;

 private:
  /// An interface other than the router's own that it has addresses on.
  struct ExtraInterface {
    Reservation reservation;
    uint8_t number = 0;
    std::unique_ptr<VipSet> vips;  // While the link exists.
  };

  void listen_to_virtual_mac();
  void configure_ra();
  void join_group();
  void update_bridge_entry();
  void list_extra_interfaces();
  bool reconcile(const std::string& interface, ExtraInterface& extra);
  void claim_routes();
  int send_announcement(const std::string& interface, const Address& address) const;

  template <typename Visit>
  void each_vip_set(Visit visit) const {
    visit(*vips_);
    for (const auto& [interface, extra] : extras_) {
      if (extra.vips) visit(*extra.vips);
    }
  }

  const VipFactory& factory_;
  const HostAddresses& host_;
  RouteKeeper& route_keeper_;
  InterfaceTable& interfaces_;
  const LinkCache& links_;
  const vrrp::Settings& settings_;
  AttachedLink& attached_;
  Listener listener_;

  AdvertFilterEntry advert_filter_;
  std::unique_ptr<VipSet> vips_;  // On the router's own link.
  ArmedGate armed_gate_;
  CheckpointWriter checkpoint_;
  std::map<std::string, ExtraInterface> extras_;
  std::optional<std::string> fault_elsewhere_;
  TimePoint lease_end_;
  bool inherits_routes_;  // The previous daemon was Active, and this one has not claimed them yet.
  bool holds_ = false;    // Between `take` and `release`.
  std::unique_ptr<RouteKeeper::Claim> routes_;
  std::unique_ptr<Resource> listening_;
  MacReception reception_ = MacReception::filter_entry;  // How `listening_` was set up.
  std::unique_ptr<GroupMemberships> own_group_;  // If adverts go to a group other than VRRP's.
  std::unique_ptr<LocalMacEntry> bridge_entry_;
  std::unique_ptr<RaSender> ra_;
  std::shared_ptr<AnnouncementQueue::Send> queued_;  // Dropping it cancels those that wait.
};

}  // namespace vx
