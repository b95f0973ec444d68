// What the lab's clients share.
#pragma once

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <sched.h>

#include <iostream>
#include <span>

#include "proto/wire/ip.h"

namespace vx::lab {

/// With no checksum yet.
inline Bytes echo_request(Family family, uint16_t id, uint16_t sequence) {
  Bytes echo{static_cast<uint8_t>(family == Family::ipv4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST), 0, 0,
             0};
  append16(echo, id);
  append16(echo, sequence);
  return echo;
}

/// Below the daemons. Without it the figures are only noisier.
inline void run_in_real_time() {
  const sched_param priority{60};
  sched_setscheduler(0, SCHED_FIFO, &priority);
}

inline int run_tool(void (*tool)(std::span<char*>), int argc, char** argv) {
  try {
    tool({argv, static_cast<size_t>(argc)});
    return EXIT_SUCCESS;
  } catch (const std::exception& error) {
    std::cerr << argv[0] << ": " << error.what() << '\n';
    return EXIT_FAILURE;
  }
}

}  // namespace vx::lab
