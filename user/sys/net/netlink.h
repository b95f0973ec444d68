// The interface for reading and changing the host's links, addresses and neighbours.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "proto/base/address_options.h"
#include "sys/net/bridge_entry.h"
#include "sys/net/link.h"
#include "sys/ownership.h"

namespace vx {

struct LinkEvent {
  Link link;
  bool is_removed = false;
};

struct AddressEvent {
  uint32_t ifindex = 0;
  LinkAddress address;
  bool is_removed = false;
};

struct QdiscEvent {
  uint32_t ifindex = 0;
  uint32_t parent = 0;
  uint32_t handle = 0;
  std::string kind;
  bool is_removed = false;
};

/// A TC filter was added or removed.
struct FilterEvent {
  uint32_t ifindex = 0;
};

using NetlinkEvent = std::variant<LinkEvent, AddressEvent, QdiscEvent, FilterEvent>;
using NetlinkHandler = std::function<void(const NetlinkEvent&)>;

class Subscription : Immovable {
 public:
  virtual ~Subscription() = default;

  virtual int fd() const = 0;
  /// Hands over every event that is waiting. False if the kernel had to drop some.
  virtual bool drain(const NetlinkHandler& handle) = 0;
};

struct NextHopMac {
  Mac mac{};
  bool is_gateway = false;
};

struct RouteTo {
  uint32_t ifindex = 0;
  std::optional<Address> source;
};

struct Neighbor {
  Address address;
  Mac mac{};
  Duration silent_for{};
};

/// Each request is answered before it returns. One that returns an int returns 0 or an errno.
class Netlink : Immovable {
 public:
  virtual ~Netlink() = default;

  virtual std::unique_ptr<Subscription> subscribe() = 0;
  /// Reports every link, address and qdisc as new. EINTR means that the host changed meanwhile, so
  /// the list may be incomplete.
  virtual int list_all(const NetlinkHandler& handle) = 0;
  virtual std::optional<Link> query_link(const std::string& name) = 0;
  virtual LinkDriver query_driver(const Link& link) = 0;
  /// True also if the settings cannot be read.
  virtual bool forwards_ipv6(const std::string& interface) = 0;

  /// Adds or renews an address. The kernel removes the address after `lifetime`, except that it
  /// gets no lifetime if its removal would also remove someone else's address. An IPv6 address is
  /// usable at once.
  virtual int add_address(const Link& link, const Prefix& prefix, std::chrono::seconds lifetime,
                          const AddressOptions& options) = 0;
  /// Removes only this address. By default, removing an IPv4 subnet's primary address would remove
  /// its secondaries too.
  virtual int remove_address(const Link& link, const LinkAddress& address) = 0;

  /// The peer's own MAC, or its gateway's. If the kernel does not know it or is no longer sure,
  /// this makes it find out, so ask again later. On a tunnel the MAC is zero.
  ///
  /// With `may_be_on_link`, a peer that answers ARP or ND itself needs no gateway, whatever the
  /// routes say: routers can share a link without sharing a subnet.
  virtual std::optional<NextHopMac> find_next_hop(const Link& link, const Address& peer,
                                                  bool may_be_on_link) = 0;
  /// How the host would reach `address`. `vrf` is a VRF's link, or 0.
  virtual std::optional<RouteTo> find_route(const Address& address, uint32_t vrf) = 0;
  /// The hosts on the link whose MAC the kernel knows.
  virtual std::vector<Neighbor> list_neighbors(uint32_t ifindex) = 0;

  /// Sets whether the link passes up frames for `mac`, or for every MAC if `mac` is empty. Turning
  /// this on fails with EEXIST if it is on already.
  virtual int set_mac_filter(uint32_t ifindex, const std::optional<Mac>& mac, bool on) = 0;
  /// Replaces any entry that the bridge has learnt for the MAC.
  virtual int add_bridge_entry(const BridgeEntry& entry) = 0;
  /// Does not remove an entry that the bridge has learnt.
  virtual void remove_bridge_entry(const BridgeEntry& entry) = 0;
  /// The port on which the bridge last saw the MAC.
  virtual std::optional<uint32_t> find_bridge_port(const BridgeEntry& entry) = 0;

  // These four are for the daemon's private veth pairs. The first three throw if they fail.

  /// Both ends start down.
  virtual void add_veth_pair(const std::string& name, const std::string& peer, uint32_t mtu) = 0;
  /// Also turns ARP off, and sets the alias unless it is empty.
  virtual void bring_up(const Link& link, const std::string& alias) = 0;
  virtual void turn_gro_on(const std::string& interface) = 0;
  virtual int delete_link(uint32_t ifindex) = 0;
};

}  // namespace vx
