#include "sim/protocol/lan.h"

namespace vx::sim {

Node& Lan::add(int host, uint8_t priority, const Adjust& adjust) {
  vrrp::Settings settings{.interface = "eth0",
                          .vrid = 51,
                          .addresses = {prefix("192.0.2.100/24")},
                          .priority = priority};
  if (adjust) adjust(settings);
  const Address address = host_address(host, settings.family());
  Machine& machine = machines_.try_emplace(address, *this, address).first->second;
  return machine.nodes.emplace_back(*this, machine, settings);
}

void Lan::send(const Frame& frame) {
  const auto sender = machines_.find(frame.from);
  if (sender != machines_.end() && !sender->second.connected) return;
  if (bfd_blocked && frame.kind != Frame::Kind::vrrp) return;
  const bool to_all = !frame.to.is_unicast();
  for (const auto& [address, machine] : machines_) {
    if ((!to_all && address != frame.to) || address == frame.from || !machine.connected) continue;
    if (loses && loses(frame, address)) continue;
    at(now() + kDelay + between(0s, jitter), [this, frame, receiver = address] {
      if (const auto found = machines_.find(receiver); found != machines_.end())
        found->second.receive(frame);
    });
  }
}

void Lan::run(Duration length) {
  const TimePoint end = now() + length;
  while (step(end)) {
  }
}

Duration Lan::run_until(const std::function<bool()>& done) {
  const TimePoint start = now();
  while (!done()) {
    if (!step(start + 1min)) throw std::runtime_error("it did not happen within a minute");
  }
  return now() - start;
}

}  // namespace vx::sim
