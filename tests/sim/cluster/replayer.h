// A stranger on the LANs, who has no key. It records the hosts' adverts, peer messages and BFD, and
// sends them again later, some of them altered.
#pragma once

#include <vector>

#include "sim/cluster/cluster.h"

namespace vx::sim {

class Replayer : Immovable {
 public:
  explicit Replayer(Cluster& cluster);

  /// Sends frames at random moments from now on, while the caller lets the time pass.
  void replay_for(Duration length);

 private:
  struct Recorded {
    size_t lan = 0;
    Bytes frame;
  };

  Cluster& cluster_;
  std::vector<Recorded> recorded_;
};

}  // namespace vx::sim
