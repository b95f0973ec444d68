// The client's traffic. Without it the client only listens, and no router can know that it is
// there.
#pragma once

#include <map>

#include "sim/cluster/cluster.h"

namespace vx::sim {

class Client : Immovable {
 public:
  static constexpr Duration kGap = 25ms;

  explicit Client(Cluster& cluster)
      : cluster_(cluster), timer_(cluster.world, [this] { send(); }) {}

  /// From now on it keeps sending to each router's first address. As a real host does, it asks for
  /// an address at first, and again when that has been unserved for a while.
  void start() { send(); }
  /// Has it ask for every address now, as it would in the end.
  void ask_again() { ask_at_.clear(); }

 private:
  void send();

  Cluster& cluster_;
  std::map<Address, TimePoint> ask_at_;
  Agenda::Timer timer_;
};

}  // namespace vx::sim
