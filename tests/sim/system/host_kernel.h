// The Linux kernel of one simulated host, from boot to power loss: its links, addresses, routes and
// files, and the path of a frame through the real BPF programs. The files named *_twin.cpp are its
// system calls.
#pragma once

#include <array>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "sim/bpf/runtime.h"
#include "sim/system/ethernet.h"
#include "sys/net/routing_table.h"
#include "sys/net/traffic_control.h"

namespace vx::sim {

struct SimLink {
  struct Filter {
    TcFilter filter;
    LoadedProgram program;
  };

  Link link;
  std::optional<size_t> lan;  // Nothing for a private veth.
  uint32_t peer = 0;          // The other end of a private veth.
  TimePoint shaper_free_at;
  std::map<Address, TimePoint> expiries;
  LoadedProgram xdp;
  std::array<std::vector<LoadedProgram>, 2> tcx;  // By Direction, as is the next.
  std::array<std::vector<Filter>, 2> filters;
  // Nothing stands for promiscuous mode in both.
  std::set<std::optional<Mac>> mac_filter;
  std::multiset<std::optional<Mac>> socket_macs;
};

struct SimFile {
  bool is_directory = false;
  bool is_locked = false;
  std::string text;
  std::shared_ptr<MapStore> map;  // If it is a pin, as for the next.
  uint32_t program = 0;
};

/// What the one daemon of a host has open. All of it goes when that daemon ends.
struct OpenSockets {
  std::function<void()> wake = [] {};
  std::vector<std::function<void(const NetlinkEvent&)>*> link_subscribers;
  std::vector<std::function<void(const NetlinkEvent&)>*> route_subscribers;
  std::vector<std::function<void(const BpfPacket&)>*> taps;
  std::vector<std::shared_ptr<SimFile>> locks;
};

class HostKernel : Immovable {
 public:
  HostKernel(World& in, std::span<const std::unique_ptr<Ethernet>> lans, size_t number);

  void power_off() { bpf.is_on = false; }
  void close_sockets();

  SimLink* find(uint32_t ifindex);
  SimLink* find(const std::string& name);
  SimLink& add_link(const std::string& name, uint32_t mtu);
  /// With the host's own addresses on it.
  void add_lan_link(size_t lan);
  void remove_link(uint32_t ifindex);
  void add_address(SimLink& on, const LinkAddress& address, Deadline expiry);
  void remove_address(SimLink& from, Address address);
  void notify(const NetlinkEvent& event);
  void notify_route_removal() const;

  /// From the host's own stack or programs, through TC egress.
  void transmit(uint32_t ifindex, ByteView frame);
  /// From the wire.
  void receive(uint32_t ifindex, ByteView frame);

  // What a client would find, by running its frames through the programs that are attached.
  /// Whether ARP or ND for the address gets an answer.
  bool answers_for(size_t lan, const Address& address);
  /// Whether a packet for the address, in a frame for `mac`, reaches a program on this host.
  bool accepts(size_t lan, const Address& address, const Mac& mac);
  /// Whether a frame for `mac` would be taken in and forwarded.
  bool forwards(size_t lan, const Mac& mac);

  World& world;
  const size_t host;
  BpfRuntime bpf;
  Duration clock_error{};  // Of the time of day.
  bool has_tcx = true;
  uint32_t last_id = 1;  // Of a link or a program.
  std::map<uint32_t, SimLink> links;
  std::list<LoadedObject> objects;
  std::map<uint32_t, LoadedProgram> programs;
  std::set<Routing> routing;
  std::set<Address> neighbors;
  std::map<std::string, std::shared_ptr<SimFile>> files;
  bool has_failed_a_call = false;
  bool has_refused_a_file = false;
  Deadline refused_a_removal_at;  // Of an address.
  OpenSockets sockets;
  // These two maps of the latest programs.
  std::shared_ptr<MapStore> leases;
  std::shared_ptr<MapStore> quorums;
  /// Set whenever what clients would find may have changed.
  bool has_changed = true;

 private:
  int run_tc(const SimLink& on, Direction direction, BpfPacket& packet);
  int probe_ingress(const SimLink& on, BpfPacket& packet);
  void put_on_wire(SimLink& from, ByteView frame);
  void follow_leases();

  std::span<const std::unique_ptr<Ethernet>> lans_;
  size_t live_leases_ = 0;
  Agenda::Timer lease_timer_{world, [this] { follow_leases(); }};
};

inline std::string lan_interface(size_t lan) { return "eth" + std::to_string(lan); }

}  // namespace vx::sim
