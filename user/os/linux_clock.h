// The host's own clocks and random numbers.
#pragma once

#include <ctime>
#include <random>
#include <tuple>

#include "sys/clock.h"
#include "sys/random.h"

namespace vx::os {

class LinuxClock final : public Clock {
 public:
  TimePoint now() const override { return std::chrono::steady_clock::now(); }
  Duration uptime() const override {
    timespec time{};
    std::ignore = clock_gettime(CLOCK_BOOTTIME, &time);  // It cannot fail for this clock.
    return time.tv_sec * 1s + time.tv_nsec * 1ns;
  }
  WallTime wall_time() const override { return std::chrono::system_clock::now(); }
};

class LinuxRandom final : public Random {
 public:
  uint32_t next() override { return device_(); }

 private:
  std::random_device device_;
};

}  // namespace vx::os
