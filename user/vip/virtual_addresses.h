// Keeps one router's addresses on one link while the router is Active with Accept_Mode on, and
// removes them otherwise. Only an owner's own addresses are never removed, and a Backup may keep
// some (VipConfig::keeps). The addresses have a short lifetime that is renewed, so the kernel
// removes them if the daemon dies.
#pragma once

#include <functional>
#include <list>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "vip/gate.h"
#include "vip/host_addresses.h"

namespace vx {

/// If the loop is busy, the work is left to a task, which is urgent after a takeover. Link-local
/// addresses are added last, because clients only use them as a gateway, and the gate is enough for
/// that.
class VirtualAddresses : Immovable {
 public:
  /// Called with the reason when the task fails to add an address.
  using OnFailure = std::function<void(const std::string&)>;

  /// `unowned` are the virtual addresses of the link's routers that this host does not own. The
  /// set must outlive this.
  VirtualAddresses(Loop& loop, HostAddresses& host, const vrrp::VipConfig& config, Gate& gate,
                   uint32_t ifindex, const std::set<Address>& unowned, OnFailure on_failure);
  ~VirtualAddresses();

  /// Takes over the addresses of a previous daemon whose gate is open until `lease_end`.
  void inherit(TimePoint lease_end);
  /// Returns the reason if it cannot. With `at_once`, one address is tried however busy the loop
  /// is.
  std::optional<std::string> take(bool at_once);
  void release();
  /// While this is set, the addresses that a Backup keeps are on the link in either role.
  void set_keeping(bool is_keeping);
  /// Puts back what someone removed, and removes what someone added.
  void reconcile();
  /// Checks and renews every address, for example because the VipConfig has changed.
  void renew();
  /// Has the next renewal remove the address first. Linux changes no option of one that it has.
  void replace(const Address& address) { outdated_.insert(address); }
  bool is_idle() const { return queue_.empty() && kept_queue_.empty(); }

  /// Why an address is missing on a Backup, or from a link that the router does not track.
  const std::optional<std::string>& problem() const { return problem_; }

 private:
  bool wants_all() const { return active_ && config_.accepts; }
  bool keeps_any() const { return is_keeping_ && config_.keeps_ipv6; }
  bool is_kept(const Address& address) const { return is_keeping_ && config_.keeps(address); }
  bool is_wanted(const Address& address) const { return wants_all() || is_kept(address); }
  bool is_kept_and_there(const Address& address) const { return is_kept(address) && find(address); }
  const LinkAddress* find(const Address& address) const { return host_.find(ifindex_, address); }
  /// Sets the fence to last until the addresses have expired, in case the daemon dies now.
  void set_fence(bool any_on_link);
  void follow_role();
  void enqueue_all(bool renews_kept);
  void enqueue(const Address& address);
  void post();
  void step();
  std::optional<std::string> work(bool at_least_one);
  std::optional<std::string> sync_next();
  std::optional<std::string> sync(const Address& address);
  std::optional<std::string> add(const Prefix& prefix);
  /// Returns `failure` if it is serious enough to put the router in Fault.
  std::optional<std::string> failure_to_report(const Prefix& prefix, std::string failure);
  void remove(const Address& address);
  void warn(std::string_view topic, const std::string& text);

  Loop& loop_;
  HostAddresses& host_;
  const vrrp::VipConfig& config_;
  Gate& gate_;
  uint32_t ifindex_;
  const std::set<Address>& unowned_;
  OnFailure on_failure_;
  bool active_ = false;
  bool is_keeping_ = false;
  bool is_awaited_ = false;    // Clients are waiting for the addresses, after a takeover.
  bool any_permanent_ = true;  // As of the last `reconcile`.
  std::optional<std::string> problem_;
  std::map<Address, TimePoint> added_;  // When each added address expires.
  std::list<Address> queue_;
  std::list<Address> kept_queue_;  // Renewals of kept addresses. A takeover never waits for them.
  std::set<Address> queued_;       // Those in either queue.
  std::set<Address> outdated_;
  Loop::Task task_;
  Loop::Timer renewal_;
  Notices logged_;
};

}  // namespace vx
