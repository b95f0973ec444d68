// Machines on a LAN in virtual time.
#pragma once

#include "literals.h"
#include "sim/protocol/machine.h"

namespace vx::sim {

using Adjust = std::function<void(vrrp::Settings&)>;

inline Address host_address(int host, Family family = Family::ipv4) {
  return ip((family == Family::ipv4 ? "192.0.2." : "fe80::") + std::to_string(host));
}

class Lan final : public Medium {
 public:
  static constexpr Duration kDelay = 100us;

  explicit Lan(uint32_t seed = 1) : Medium(seed) {}

  /// Starts a router on the host of this number, with the defaults as `adjust` leaves them.
  Node& add(int host, uint8_t priority, const Adjust& adjust = {});
  /// The machine is gone at once, and with it its routers.
  void remove(const Machine& machine) { machines_.erase(Address(machine.address)); }

  void send(const Frame& frame) override;
  void run(Duration length);
  /// Returns how long it took, and throws after a minute.
  Duration run_until(const std::function<bool()>& done);
  Duration until_active(const Node& node) {
    return run_until([&] { return node.state() == vrrp::State::active; });
  }

  bool bfd_blocked = false;
  /// Whether the frame is lost on its way to `receiver`.
  std::function<bool(const Frame& frame, const Address& receiver)> loses;
  /// Each frame takes up to this much longer than kDelay, so frames can overtake each other.
  Duration jitter{};

 private:
  std::map<Address, Machine> machines_;
};

}  // namespace vx::sim
