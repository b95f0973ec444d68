// The daemon's only source of the time, so that the simulator can control it.
#pragma once

#include "proto/base/time.h"
#include "sys/ownership.h"
#include "sys/wall_time.h"

namespace vx {

class Clock : Immovable {
 public:
  virtual ~Clock() = default;

  /// CLOCK_MONOTONIC, which the BPF programs use too.
  virtual TimePoint now() const = 0;
  /// CLOCK_BOOTTIME, which also counts a suspend. An arbiter's leases are measured on it.
  virtual Duration uptime() const = 0;
  /// For people, signatures and epochs. No timer runs on it, because it can be set.
  virtual WallTime wall_time() const = 0;

  WallTime to_wall_time(TimePoint time) const { return wall_time() - (now() - time); }
};

}  // namespace vx
