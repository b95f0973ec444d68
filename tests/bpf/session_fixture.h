// One session in the maps. No token circles here: each run of the pacer is one lap.
#pragma once

#include "bpf/fixture.h"

namespace vx::test {

constexpr uint32_t kMine = 0x11;
constexpr uint32_t kTheirs = 0x22;

class SessionTest : public BfdHookTest {
 protected:
  /// Starts or updates the session kMine, from port 50000.
  void give(const bfd::SessionConfig& config, const Address& peer = host(2));

  Outcome lap(uint64_t generation = 1) const;
  void send_packets(uint64_t count) const;
  /// Returns the next frame that the pacer sends, with the protocol that the kernel gave it.
  std::pair<Bytes, uint16_t> capture_packet() const;

  vx_watch watch() const { return object().watches().get(kMine).value(); }
  bool is_silent() { return maps().observe(kMine).silent_since.has_value(); }
};

}  // namespace vx::test
