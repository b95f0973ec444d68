// One virtual router's entries in the maps of bpf/gate.h. They decide whether the kernel answers
// for the router's addresses.
#pragma once

#include <bit>
#include <optional>
#include <vector>

#include "proto/vrrp/vip_config.h"
#include "state/maps/bpf_object.h"

namespace vx {

/// Another host's ARP or ND for one of the addresses.
struct Claim {
  Mac by{};
  TimePoint at;
};

class Gate : Immovable {
 public:
  /// The gate starts closed, unless `lease_end` continues the lease of a previous daemon.
  Gate(const BpfObject& object, const vx_router_key& key, const vrrp::VipConfig& config,
       uint32_t ifindex, const Mac& interface_mac, TimePoint lease_end = {});
  ~Gate() { remove(); }

  void open_until(TimePoint lease_end);
  void close() { open_until(TimePoint{}); }
  /// Sets how long a closed gate keeps fencing after the pacer's lease has ended. With no `length`
  /// it fences for ever.
  void set_fence(std::optional<std::chrono::seconds> length);
  void set_interface_mac(const Mac& mac);
  void reconfigure(const vrrp::VipConfig& config);
  /// Returns the latest claim, if there has been any since the last call.
  std::optional<Claim> take_claim();

  /// Whether a reload has given the address to another router on this link.
  bool is_anothers(const Address& address) const;
  const vx_router_key& key() const { return key_; }
  /// The MAC that ARP and ND give for the virtual addresses.
  Mac mac() const { return std::bit_cast<Mac>(value_.mac); }
  Mac interface_mac() const { return std::bit_cast<Mac>(value_.interface_mac); }

 private:
  bool has(const Address& address) const;
  void remove_address(const Address& address) const;
  void remove() const;

  const BpfObject& object_;
  vx_router_key key_;
  uint32_t ifindex_;
  vx_router value_;
  std::vector<Prefix> addresses_;  // As in the map.
  std::optional<std::chrono::seconds> fence_;
  uint64_t claim_taken_ns_ = 0;
};

}  // namespace vx
