// One LAN: a learning switch, the hosts on its ports, and a client that remembers announcements.
// Host N is on port N of every LAN, with addresses that end in N + 1.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "proto/base/address.h"
#include "sim/system/world.h"
#include "sys/ownership.h"

namespace vx::sim {

Address own_address(size_t lan, size_t host, Family family);
Mac own_mac(size_t lan, size_t host);

class Ethernet : Immovable {
 public:
  static constexpr size_t kClient = 98;

  Ethernet(World& world, size_t hosts) : ports(hosts), world_(world) {}

  void send(size_t from, ByteView frame);
  /// Where the switch would send the client's frame for this MAC. Nothing if it would flood it.
  std::optional<size_t> port_of(const Mac& mac) const;

  struct Port {
    std::function<void(ByteView frame)> receive;
    bool is_cut = false;  // Silently: the host keeps its carrier.
  };
  std::vector<Port> ports;

  // Faults between the hosts. The client always hears them.
  int loss_percent = 0;
  Duration jitter{};                         // Frames can overtake each other by this much.
  std::set<std::pair<size_t, size_t>> deaf;  // The first host does not hear the second.

  std::map<Address, Mac> client_cache;
  uint64_t changes = 0;  // Grows when the switch or the client learns something new.

 private:
  void overhear(ByteView frame);

  World& world_;
  std::map<Mac, size_t> learnt_;
};

}  // namespace vx::sim
