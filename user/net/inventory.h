// The host's links and addresses, kept current by netlink notifications.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "base/notices.h"
#include "net/netlink.h"

namespace vx::net {

/// The IFA_PROTO that marks the addresses we add: VRRP's protocol number.
constexpr uint8_t kOurAddressProtocol = 112;

struct LinkAddress {
  Prefix prefix;
  bool usable = false;     // Not tentative, and not a duplicate.
  bool secondary = false;  // IPv4: not the first of its subnet. IPv6: temporary.
  bool ours = false;       // Added by this daemon, or by an earlier one.

  bool operator==(const LinkAddress&) const = default;
};

struct Link {
  uint32_t index = 0;
  std::string name;
  std::string kind;  // "veth", "bridge", ...; empty for hardware.
  std::string alias;
  bool ethernet = false;
  bool up = false;  // Administratively.
  bool running = false;
  Mac mac{};
  uint32_t mtu = 0;
  uint32_t xdp_program_id = 0;         // Native; 0 if there is none.
  uint64_t filter_changes = 0;         // Differs after any change of a qdisc or filter.
  std::vector<LinkAddress> addresses;  // Oldest first.

  const LinkAddress* find(const Address& address) const;
};

/// Fills in everything but the addresses from an RTM_NEWLINK message.
void read_link(const nlmsghdr& message, Link& link);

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
  /// The names of the links that changed, or whose qdiscs or filters did, since the last call.
  std::set<std::string> take_changes() { return std::exchange(changed_, {}); }

  const std::map<uint32_t, Link>& links() const { return links_; }
  const Link* find(const std::string& name) const;
  const Link* find(uint32_t index) const;

 private:
  void apply(const nlmsghdr& message);
  void apply_link(const nlmsghdr& message);
  void apply_address(const nlmsghdr& message);

  Netlink& netlink_;
  Subscription subscription_;
  std::map<uint32_t, Link> links_;
  std::set<std::string> changed_;
  bool stale_ = true;
  Notices notices_;
};

}  // namespace vx::net
