// One router's presence on a port: its gate, its addresses, and the frames it sends there.
#pragma once

#include "daemon/advert_sender.h"
#include "daemon/port.h"
#include "daemon/ra_sender.h"
#include "daemon/record.h"
#include "daemon/virtual_addresses.h"
#include "offload/gate.h"

namespace vx::daemon {

/// Where a router is to run.
struct Place {
  Port& port;
  const net::Link& link;
  const std::set<Address>& borrowed;  // The virtual addresses that this host does not own.
};

class Presence : Immovable {
 public:
  /// The gate starts closed, unless a previous daemon left it open until `lease_end`.
  Presence(const Services& services, const vrrp::Settings& settings, const Place& place,
           TimePoint lease_end, RaSender::OnSent on_ra_sent,
           VirtualAddresses::OnFailure on_address_failure);

  Port& port() { return port_; }
  offload::Gate& gate() { return gate_; }
  Record& record() { return record_; }
  VirtualAddresses& addresses() { return addresses_; }
  /// Null without an `ra` table.
  RaSender* ra() { return ra_ ? &*ra_ : nullptr; }

  /// The settings have changed.
  void reconfigure();
  void serve_until(TimePoint lease_end);
  void release();

  /// Both return 0, or the errno of a send that failed.
  int send(const vrrp::Advert& advert, const Address& source) const;
  int announce() const;

 private:
  void listen();

  Loop& loop_;
  const vrrp::Settings& settings_;
  Port& port_;
  AdvertSender sender_;
  RaSender::OnSent on_ra_sent_;
  offload::Gate gate_;  // Outlasts the addresses, or the stack would answer for them.
  Record record_;
  VirtualAddresses addresses_;
  std::optional<Port::Listening> listening_;
  Fd groups_;  // Solicited-node groups, when no address on the interface joins them.
  std::optional<RaSender> ra_;
};

}  // namespace vx::daemon
