// One network interface, as the kernel describes it.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "base/time.h"
#include "net/netlink.h"

namespace vx::net {

/// The IFA_PROTO that marks the addresses we add: VRRP's protocol number.
constexpr uint8_t kOurAddressProtocol = 112;

struct LinkAddress {
  Prefix prefix;
  bool usable = false;     // Not tentative, and not a duplicate.
  bool secondary = false;  // IPv4: not the first of its subnet. IPv6: temporary.
  bool ours = false;       // Added by this daemon, or by an earlier one.
  bool permanent = false;  // It has no lifetime.

  bool operator==(const LinkAddress&) const = default;
};

struct Link {
  uint32_t index = 0;
  std::string name;
  std::string kind;  // "veth", "bridge", ...; empty for hardware.
  std::string alias;
  bool ethernet = false;
  bool tunnel = false;  // It carries bare IP packets, as WireGuard, tun and GRE do.
  bool up = false;      // Administratively.
  bool running = false;
  Mac mac{};
  uint32_t mtu = 0;
  uint32_t xdp_program_id = 0;  // Native; 0 if there is none.
  uint32_t any_xdp_program_id = 0;

  uint32_t parent = 0;   // What a VLAN or macvlan stands on, if it is in this namespace.
  uint32_t master = 0;   // The bond, bridge or VRF that it belongs to.
  bool is_port = false;  // Of a bond or bridge, so its own sockets receive nothing.
  uint16_t vlan = 0;     // A VLAN's ID, or the default PVID of a bridge that filters VLANs.
  bool filters_vlans = false;
  Duration bond_delay{};  // How long a bond may send on a dead member; 0 if it never looks.

  // The rest is not in the link's own netlink message.
  std::string driver;
  bool wireless = false;
  std::string root_qdisc;
  uint32_t root_qdisc_handle = 0;
  std::set<uint32_t> inner_shapers;    // The handles of those under the root.
  std::string ingress_qdisc;           // "ingress", "clsact", or empty.
  uint64_t filter_changes = 0;         // Differs after any change of a qdisc or filter.
  std::vector<LinkAddress> addresses;  // Oldest first.

  const LinkAddress* find(const Address& address) const;
};

/// Takes in an RTM_NEWLINK message.
void read_link(const nlmsghdr& message, Link& link);

}  // namespace vx::net
