// A configured interface name and its routers. The link behind the name may come and go.
#pragma once

#include <map>
#include <memory>

#include "daemon/virtual_router.h"

namespace vx::daemon {

class Interface final : Port::Receiver, Immovable {
 public:
  using Key = std::pair<Family, uint8_t>;
  using Routers = std::map<Key, VirtualRouter>;
  using Wanted = std::vector<const vrrp::Settings*>;

  Interface(const Services& services, std::string name);

  /// Why a router that runs now could not under these settings, if that is so.
  std::optional<std::string> objection(const Wanted& wanted) const;
  /// Adds and changes routers, and reconciles. It removes none.
  void configure(const Wanted& wanted);
  void remove(const Key& key) { routers_.erase(key); }

  Reservation reserve();
  bool is_reserved() const { return reservation_.use_count() > 1; }
  /// Whether one of its routers has addresses on any of these.
  bool reaches_into(const std::set<std::string>& names) const;

  /// The host has told of a change to the link of this name.
  void heed_change();
  /// BFD has fallen silent here. That is no failure of the peer if our program was overtaken.
  void heed_silence();
  /// Gives every gate and session the longest lease that it can have.
  void renew_leases();
  void reconcile_soon() { chore_.post(); }
  bool is_in_use() const { return !routers_.empty() || is_reserved(); }
  /// It is not in use, and has no BFD peer still to be told.
  bool is_finished() { return !is_in_use() && (!port_ || port_->prune_endpoints()); }

  const std::string& name() const { return name_; }
  Routers& routers() { return routers_; }
  const Routers& routers() const { return routers_; }
  /// Null while there is no link to run on; `problem` then says why.
  const Port* port() const { return port_.get(); }
  Port* port() { return port_.get(); }
  const std::string& problem() const { return problem_; }
  std::vector<std::string> warnings(TimePoint now) const;
  /// Packets that reached no router.
  const vrrp::DropCounters& dropped() const { return dropped_; }

 private:
  void reconcile();
  void move_to_tcx();
  /// Lets go of a link that is gone or has another name now.
  void drop_stale_link();
  void settle_bfd();
  /// False if there is no port.
  bool tend(const net::Link& link);
  void tend_port(const net::Link& link);
  void report_hooks() const;
  void report_repair(const std::string& what);
  void deafen_routers();
  void detach(std::string why);
  void receive(Family family, ByteView bytes, const Mac& sender) override;
  void overflowed(Family family) override;

  const Services& services_;
  std::string name_;
  Reservation reservation_ = std::make_shared<char>();
  std::set<std::string> others_;
  config::Attach attached_as_ = config::Attach::automatic;
  uint8_t max_hops_ = 0;
  std::set<Address> unicast_peers_;
  std::unique_ptr<Port> port_;
  std::vector<std::string> port_warnings_;  // As last logged.
  uint64_t filter_changes_ = 0;
  TimePoint retry_at_;
  std::string problem_;
  std::set<Address> borrowed_;
  Routers routers_;
  vrrp::DropCounters dropped_;
  Notices logged_;
  Loop::Chore chore_;
};

}  // namespace vx::daemon
