// The host's links and addresses, kept current by netlink notifications.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "base/notices.h"
#include "net/link_traits.h"

namespace vx::net {

struct LinkChanges {
  std::set<std::string> names;  // Of the links that changed, or whose qdiscs or filters did.
  /// A link with addresses went down, or an IPv4 address went. The kernel then drops the routes
  /// that needed it without a notification.
  bool may_drop_routes = false;
};

class Inventory {
 public:
  explicit Inventory(Netlink& netlink);

  int fd() const { return subscription_.fd(); }
  /// Takes in every change so far. Pointers from `find` do not survive it.
  void update();
  /// If notifications were lost and the host has been too busy to list since, tries again.
  void catch_up();
  /// The kernel tells of a new IPv6 address only later, from a work queue.
  void note_added(uint32_t index, const Prefix& prefix);
  /// Since the last call.
  LinkChanges take_changes() { return std::exchange(changed_, {}); }

  const std::map<uint32_t, Link>& links() const { return links_; }
  const Link* find(const std::string& name) const;
  const Link* find(uint32_t index) const;
  /// On any link, if it is the host's own.
  const LinkAddress* find_own(const Address& address) const;
  LinkTraits traits(const Link& link) const;

 private:
  void apply(const nlmsghdr& message);
  void apply_link(const nlmsghdr& message);
  void apply_address(const nlmsghdr& message);
  void apply_traffic_control(const nlmsghdr& message);
  void index_link(const Link& link);
  void unindex_link(const Link& link);

  Netlink& netlink_;
  Subscription subscription_;
  std::map<uint32_t, Link> links_;
  std::map<std::string, uint32_t> by_name_;
  std::set<std::pair<uint32_t, uint32_t>> members_;  // A master, and a link that belongs to it.
  std::set<std::pair<Address, uint32_t>> own_addresses_;  // With their links.
  mutable std::map<uint32_t, LinkTraits> traits_;         // Until a link or a qdisc changes.
  LinkChanges changed_;
  bool stale_ = true;
  Notices notices_;
};

}  // namespace vx::net
