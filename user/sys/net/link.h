// A network interface and its addresses, as the kernel describes them.
#pragma once

#include <set>
#include <string>

#include "proto/base/address.h"
#include "proto/base/time.h"
#include "sys/net/link_addresses.h"

namespace vx {

/// The index of lo in every network namespace.
constexpr uint32_t kLoopbackIndex = 1;

struct LinkDriver {
  std::string name;  // Empty if the interface does not say.
  bool wireless = false;
};

struct LinkQdiscs {
  std::string root;
  uint32_t root_handle = 0;
  std::set<uint32_t> inner_shapers;  // The handles of the shapers under the root.
  std::string ingress;               // "ingress", "clsact", or empty.
  uint64_t changes = 0;              // Grows with every change of a qdisc or a filter.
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
  uint32_t xdp_program_id = 0;  // Native XDP only; 0 if there is none.
  uint32_t any_xdp_program_id = 0;
  uint32_t parent = 0;   // The link under a VLAN or macvlan, if it is in this namespace.
  uint32_t master = 0;   // The bond, bridge or VRF that it belongs to.
  bool is_port = false;  // It is a port of a bond or bridge, so its own sockets receive nothing.
  uint16_t vlan = 0;     // A VLAN's ID, or the default PVID of a bridge that filters VLANs.
  bool filters_vlans = false;
  /// How long a bond may keep sending on a dead member; 0 if the bond does not monitor its members.
  Duration bond_delay{};

  // The kernel reports these separately. The LinkCache fills them in.
  LinkDriver driver;
  LinkQdiscs qdiscs;
  LinkAddresses addresses;

  const LinkAddress* find(const Address& address) const { return addresses.find(address); }
};

}  // namespace vx
