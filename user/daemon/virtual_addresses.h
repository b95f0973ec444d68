// One router's addresses on one link: there while it is Active and accepts, and gone otherwise.
// Only an owner's own addresses are never removed. They have a short lifetime, which is renewed, so
// that the kernel removes them once the daemon is dead.
#pragma once

#include <list>
#include <optional>
#include <set>

#include "daemon/services.h"
#include "offload/gate.h"
#include "vrrp/tenancy.h"

namespace vx::daemon {

/// What the loop has no time for now is left to a chore, which after a takeover is urgent.
/// Link-local addresses come last: clients only route through them, and for that the gate is
/// enough.
class VirtualAddresses : Immovable {
 public:
  /// Hears why an address could not be added by the chore.
  using OnFailure = std::function<void(const std::string&)>;

  /// `borrowed` are the virtual addresses of all the link's routers, and must outlive this.
  VirtualAddresses(const Services& services, const vrrp::Tenancy& tenancy, offload::Gate& gate,
                   uint32_t ifindex, const std::set<Address>& borrowed, OnFailure on_failure);
  ~VirtualAddresses();

  /// Returns the reason if it cannot. With `at_once`, one address is tried however busy the loop
  /// is.
  std::optional<std::string> take(bool at_once);
  void release();
  /// Puts back what someone removed, and removes what someone added.
  void reconcile();
  /// Goes over every address, as when the tenancy has changed.
  void renew();
  bool is_idle() const { return queue_.empty(); }

  /// Why an address is missing from a link that the router does not track.
  const std::optional<std::string>& problem() const { return problem_; }

 private:
  bool is_wanted() const { return active_ && tenancy_.accepts; }
  const net::LinkAddress* find(const Address& address) const;
  /// Has the fence outlast the addresses, should the daemon die now.
  void set_fence(bool any_on_link);
  void enqueue(const Address& address);
  void post();
  void step();
  std::optional<std::string> work(bool at_least_one);
  std::optional<std::string> settle_next();
  std::optional<std::string> settle(const Address& address);
  std::optional<std::string> add(const Prefix& prefix);
  /// Returns `failure` if the router must leave for it.
  std::optional<std::string> judge_failure(const Prefix& prefix, std::string failure);
  void remove(const Address& address);
  void warn(std::string_view topic, const std::string& text);

  const Services& services_;
  const vrrp::Tenancy& tenancy_;
  offload::Gate& gate_;
  uint32_t ifindex_;
  const std::set<Address>& borrowed_;
  OnFailure on_failure_;
  bool active_ = false;
  bool is_awaited_ = false;    // By clients, after a takeover.
  bool any_permanent_ = true;  // As of the last `reconcile`.
  std::optional<std::string> problem_;
  std::map<Address, TimePoint> added_;  // Until when.
  std::list<Address> queue_;
  std::set<Address> queued_;
  Loop::Chore chore_;
  Loop::Timer renewal_;
  Notices logged_;
};

}  // namespace vx::daemon
