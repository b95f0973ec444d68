// How an instance's adverts travel: their source, their destinations and their MAC.
#pragma once

#include "config/keepalived/globals.h"
#include "config/keepalived/output.h"

namespace vx::keepalived {

/// The macvlan or ipvlan that keepalived makes for an instance.
struct VirtualLink {
  std::string name;     // Empty for keepalived's choice.
  std::string address;  // A MAC for a macvlan, or the source of adverts for an ipvlan.
};

/// From the words of use_vmac or use_ipvlan.
VirtualLink read_virtual_link(const Statement& statement);

class Transport {
 public:
  Transport(Block& instance, Remarks& remarks);

  bool is_unicast() const { return !peers_.empty(); }
  /// The family that the source, peers or group imply, for an instance that has no virtual address.
  Family family() const;

  /// What the rest of the instance has settled.
  struct Context {
    std::string interface;
    Family family;
    bool is_v3;
    bool is_strict;
  };
  void write(const Context& context, const Globals& globals, Output& output);
  /// After `write`: whether unicast_fault_no_peer keeps the instance in fault.
  bool lacks_peers() const { return lacks_peers_; }

 private:
  void read_peer_line(const Statement& entry);
  void write_unicast(const Context& context, Output& output);
  void write_multicast(const Context& context, const Globals& globals, Output& output);
  void write_virtual_mac(const Context& context, Output& output);
  void report_ipvlan(const Context& context);

  Block& block_;
  Remarks& remarks_;
  std::vector<Given<Address>> peers_;
  int64_t least_ttl_ = UINT8_MAX;  // The lowest TTL that is accepted from any peer.
  std::optional<Origin> max_ttl_;  // The line of a peer whose max_ttl is below 255.
  std::optional<Given<Address>> source_;
  std::optional<Address> group_;
  bool lacks_peers_ = false;
};

}  // namespace vx::keepalived
