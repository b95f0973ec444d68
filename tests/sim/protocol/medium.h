// The wire between simulated machines, with its time and its luck.
#pragma once

#include "proto/base/address.h"
#include "proto/bfd/packet.h"
#include "sim/common/agenda.h"
#include "sim/common/dice.h"

namespace vx::sim {

struct Frame {
  enum class Kind : uint8_t { vrrp, probe, reply, bfd };

  Kind kind = Kind::vrrp;
  Address from;
  Address to;
  bfd::Packet bfd;
  Bytes vrrp;
};

class Medium : public Agenda, public Dice {
 public:
  explicit Medium(uint32_t seed) : Dice(seed) {}
  virtual ~Medium() = default;
  virtual void send(const Frame& frame) = 0;
};

}  // namespace vx::sim
