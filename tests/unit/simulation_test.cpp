// Random faults in virtual time (sim/scenario.cpp). VRRP_XDP_SEEDS=FIRST-LAST chooses the seeds.

#include <gtest/gtest.h>

#include <sstream>

#include "sim/protocol/scenario.h"

namespace vx::sim {
namespace {

void play_every_seed(Mode mode) {
  const char* chosen = secure_getenv("VRRP_XDP_SEEDS");
  std::istringstream range(chosen ? chosen : "1-1000");
  uint32_t first = 0;
  uint32_t last = 0;
  ASSERT_TRUE((range >> first).ignore() >> last && first <= last)
      << "VRRP_XDP_SEEDS must be FIRST-LAST";
  for (uint32_t seed = first; seed <= last; seed++) {
    const auto failure = play(mode, seed);
    ASSERT_FALSE(failure) << "VRRP_XDP_SEEDS=" << seed << "-" << seed << ": "
                          << failure.value_or("");
  }
}

TEST(Simulation, PlainVrrp) { play_every_seed(Mode::none); }
TEST(Simulation, Sbfd) { play_every_seed(Mode::sbfd); }
TEST(Simulation, P2p) { play_every_seed(Mode::p2p); }
TEST(Simulation, P2pWithAConfiguredTable) { play_every_seed(Mode::p2p_configured); }
TEST(Simulation, P2mp) { play_every_seed(Mode::p2mp); }
TEST(Simulation, MixedDetectors) { play_every_seed(Mode::mixed); }

}  // namespace
}  // namespace vx::sim
