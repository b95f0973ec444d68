// The host's links and addresses, kept current by netlink notifications.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "link/link_traits.h"
#include "proto/base/notices.h"
#include "sys/clock.h"
#include "sys/net/netlink.h"

namespace vx {

struct LinkChanges {
  std::set<std::string> names;  // The links that changed, or whose qdiscs or filters did.
  /// A link with addresses went down, or an IPv4 address was removed. The kernel then drops the
  /// routes that depended on it, without any notification.
  bool may_drop_routes = false;
};

class LinkCache : Immovable {
 public:
  LinkCache(const Clock& clock, Netlink& netlink);

  /// Readable when `update` has something to do.
  int fd() const { return subscription_->fd(); }
  /// Applies all pending notifications. This invalidates the pointers that `find` returned.
  void update();
  /// After notifications were lost, listing the host's links can fail if they keep changing. If it
  /// did, this tries again.
  void resync();
  /// Records an address that we have just added. The kernel reports a new IPv6 address only later,
  /// from a work queue.
  void note_added(uint32_t index, const Prefix& prefix);
  /// Returns the changes since the last call.
  LinkChanges take_changes() { return std::exchange(changed_, {}); }

  const std::map<uint32_t, Link>& all() const { return links_; }
  const Link* find(const std::string& name) const;
  const Link* find(uint32_t index) const;
  /// Finds the address on any link, provided that it is the host's own and not a virtual address.
  const LinkAddress* find_own(const Address& address) const;
  LinkTraits traits(const Link& link) const;
  /// As Netlink::find_next_hop. Nothing if the link is gone.
  std::optional<NextHopMac> find_next_hop(uint32_t index, const Address& peer,
                                          bool may_be_on_link) const;

 private:
  void apply(const NetlinkEvent& event);
  void apply_link(const LinkEvent& event);
  void apply_address(const AddressEvent& event);
  void apply_qdisc(const QdiscEvent& event);
  /// Returns the link, or null.
  Link* note_tc_change(uint32_t index);
  void index_link(const Link& link);
  void unindex_link(const Link& link);

  const Clock& clock_;
  Netlink& netlink_;
  std::unique_ptr<Subscription> subscription_;
  std::map<uint32_t, Link> links_;
  std::map<std::string, uint32_t> by_name_;
  std::set<std::pair<uint32_t, uint32_t>> members_;  // A master, and a link that belongs to it.
  std::set<std::pair<Address, uint32_t>> own_addresses_;  // Each with its link's index.
  mutable std::map<uint32_t, LinkTraits> traits_;         // Cached until a link or a qdisc changes.
  LinkChanges changed_;
  bool stale_ = true;
  Notices notices_;
};

}  // namespace vx
