// One virtual router's entries in the maps of bpf/gate.h and bpf/sieve.h.
#pragma once

#include "offload/object.h"
#include "vrrp/tenancy.h"

namespace vx::offload {

inline vx_router_key key_of(const vrrp::Settings& settings, uint32_t ifindex) {
  return {ifindex, static_cast<uint16_t>(settings.family()), settings.vrid};
}

/// For the router's addresses on the `number`th of its other interfaces, from 1.
inline vx_router_key annex_key(vx_router_key home, uint8_t number) {
  home.ip_version |= static_cast<uint16_t>(number << 8U);
  return home;
}

/// Has the sieve pass a router's adverts.
class Admission : Immovable {
 public:
  Admission(const Object& object, const vrrp::Settings& settings, uint32_t ifindex);
  ~Admission() {
    object_.vrids().erase(key_);
    object_.arrivals().erase(key_);
  }

  /// The settings have changed.
  void reconfigure();
  /// When the newest advert of an Active was put in the socket's queue.
  Deadline last_arrival() const;

 private:
  const Object& object_;
  const vrrp::Settings& settings_;
  vx_router_key key_;
};

/// Another host's ARP or ND for one of the addresses.
struct Claim {
  Mac by{};
  TimePoint at;
};

class Gate : Immovable {
 public:
  /// Closed, unless it carries on the lease of a previous daemon.
  Gate(const Object& object, const vx_router_key& key, const vrrp::Tenancy& tenancy,
       uint32_t ifindex, const Mac& interface_mac, TimePoint lease_end = {});
  ~Gate() { remove(); }

  void open_until(TimePoint lease_end);
  void close() { open_until(TimePoint{}); }
  /// How long a closed gate fences after the pacer's lease has ended. Nothing is for ever.
  void set_fence(std::optional<std::chrono::seconds> length);
  void set_interface_mac(const Mac& mac);
  void reconfigure(const vrrp::Tenancy& tenancy);
  /// The latest since the last call.
  std::optional<Claim> take_claim();

  const vx_router_key& key() const { return key_; }
  /// The MAC that stands for the virtual addresses.
  Mac mac() const { return std::bit_cast<Mac>(value_.mac); }
  Mac interface_mac() const { return std::bit_cast<Mac>(value_.interface_mac); }

 private:
  bool has(const Address& address) const;
  void remove_address(const Address& address) const;
  void remove() const;

  const Object& object_;
  vx_router_key key_;
  uint32_t ifindex_;
  vx_router value_;
  std::vector<Prefix> addresses_;  // As in the map.
  std::optional<std::chrono::seconds> fence_;
  uint64_t claim_taken_ns_ = 0;
};

}  // namespace vx::offload
