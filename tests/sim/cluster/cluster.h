// The hosts and LANs of one run, and what a client on those LANs would find.
#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "sim/cluster/arbiter_host.h"
#include "sim/cluster/cluster_host.h"

namespace vx::sim {

class Cluster : Immovable {
 public:
  explicit Cluster(uint32_t seed, bool has_arbiter = false);

  /// Looks again at whatever has changed. True if anything had.
  bool refresh();
  /// The hosts that answer ARP or ND for the router's first address, and that the client can reach.
  const std::vector<size_t>& owners(size_t router) const { return owners_[router]; }
  /// The same for one host, whether or not the client can reach it.
  bool answers(size_t host, size_t router) const { return answers_[host][router]; }
  /// Whether it answers for one of the router's addresses, accepts a packet for one, or takes a
  /// frame for the virtual MAC. This is looked at only if there is an arbiter.
  bool owns(size_t host, size_t router) const { return owns_[host][router]; }
  /// The one host that gets the client's packets for all of the router's addresses, if there is
  /// one.
  std::optional<size_t> server(size_t router);
  std::optional<size_t> server(const PlannedVip& vip);

  void cut(size_t host, bool is_cut);
  /// No frame is lost, late or cut off.
  bool is_network_sound() const;

  World world;
  const Plan plan;
  std::vector<std::unique_ptr<Ethernet>> lans;
  std::deque<ClusterHost> hosts;
  std::unique_ptr<ArbiterHost> arbiter;

 private:
  std::vector<std::vector<bool>> answers_;
  std::vector<std::vector<bool>> owns_;
  std::vector<std::vector<size_t>> owners_;
  uint64_t lan_changes_ = 0;
};

}  // namespace vx::sim
