// The harm that a run does to its cluster, and the end of it.
#pragma once

#include <string>

#include "sim/cluster/invariants.h"

namespace vx::sim {

class Faults : Immovable {
 public:
  Faults(Cluster& cluster, Invariants& invariants)
      : cluster_(cluster), world_(cluster.world), invariants_(invariants) {}

  /// Something that must not move any router, such as a restart. Time passes until it is over.
  void do_something_harmless();
  /// Something that may. It lasts until `end_all`, or until a later one undoes it.
  void do_harm();
  /// Afterwards every host is on, and has been told to run the planned configuration.
  void end_all();

  /// Sends a request and waits for the answer. True if it succeeded.
  bool command(const ClusterHost& host, const std::string& json);

 private:
  void restart(ClusterHost& host);
  void change_key_or_clock(ClusterHost& host);
  void harm_arbiter();
  void harm_network();
  void harm_host(ClusterHost& host);
  void harm_daemon(ClusterHost& host);
  void harm_kernel(ClusterHost& host);
  void operate(ClusterHost& host);
  void edit_configuration(ClusterHost& host);

  Cluster& cluster_;
  World& world_;
  Invariants& invariants_;
};

}  // namespace vx::sim
