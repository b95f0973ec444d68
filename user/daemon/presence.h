// All that one router has on the host while its link exists: its addresses there and on other
// links, its routes, and the frames it sends.
#pragma once

#include "daemon/advert_sender.h"
#include "daemon/foothold.h"
#include "daemon/local_mac_entry.h"
#include "daemon/port.h"
#include "daemon/ra_sender.h"
#include "daemon/record.h"
#include "daemon/route_keeper.h"
#include "net/group_memberships.h"

namespace vx::daemon {

/// Where a router is to run.
struct Place {
  Port& port;
  const net::Link& link;
  const std::set<Address>& borrowed;  // The virtual addresses that this host does not own.
};

class Presence : Immovable {
 public:
  /// The gates start closed, unless a previous daemon left them open until `lease_end`.
  Presence(const Services& services, const vrrp::Settings& settings, const Place& place,
           TimePoint lease_end, RaSender::OnSent on_ra_sent,
           VirtualAddresses::OnFailure on_address_failure);

  Port& port() { return port_; }
  offload::Gate& gate() { return home_.gate(); }
  Record& record() { return record_; }
  const offload::Admission& admission() const { return admission_; }
  /// Null without an `ra` table.
  RaSender* ra() { return ra_.get(); }

  // Both return whether the LAN must be told of the addresses again.
  /// The settings have changed.
  bool reconfigure();
  /// Follows the router's own link, and every other that it has addresses on.
  bool reconcile(const net::Link& link);
  /// Why one of those others cannot have its addresses.
  const std::optional<std::string>& fault_elsewhere() const { return fault_elsewhere_; }

  /// Returns the reason if it cannot. With `at_once` it tries however busy the loop is.
  std::optional<std::string> take(bool at_once);
  void serve_until(TimePoint lease_end);
  void release();
  /// No address is waiting to be added or removed.
  bool is_idle() const;
  /// The addresses and routes that could not be added, and why.
  std::vector<std::string> problems() const;
  void add_to(Holdings& holdings) const;

  /// Asks who else has the address.
  void ask(const Address& source) const { home_.ask(port_.frames(), source); }
  /// Both return 0, or the errno of a send that failed.
  int send(const vrrp::Advert& advert, const Address& source, bool from_interface_mac) const;
  std::pair<int, std::string_view> announce() const;  // Also where it failed.

 private:
  struct Annex {
    Reservation reservation;
    uint8_t number = 0;
    std::unique_ptr<Foothold> foothold;  // While the link exists.
  };

  void listen();
  void join_group();
  void tell_bridge();
  void list_annexes();
  bool reconcile(const std::string& interface, Annex& annex);
  void claim_routes();
  template <typename Self, typename Visit>
  static void each_foothold(Self& self, Visit visit) {
    visit(self.home_);
    for (auto& [interface, annex] : self.annexes_) {
      if (annex.foothold) visit(*annex.foothold);
    }
  }

  const Services& services_;
  const vrrp::Settings& settings_;
  Port& port_;
  RaSender::OnSent on_ra_sent_;
  VirtualAddresses::OnFailure on_address_failure_;
  offload::Admission admission_;
  Foothold home_;
  Record record_;
  std::map<std::string, Annex> annexes_;
  std::optional<std::string> fault_elsewhere_;
  TimePoint lease_end_;
  bool holds_ = false;
  std::unique_ptr<RouteKeeper::Claim> routes_;
  std::optional<Port::Listening> listening_;
  net::GroupMemberships own_group_;  // If it is not VRRP's, which the port has joined.
  std::unique_ptr<LocalMacEntry> bridge_entry_;
  std::unique_ptr<RaSender> ra_;
};

}  // namespace vx::daemon
