// Random numbers. The simulator supplies its own, so that a seed replays exactly.
#pragma once

#include "sys/ownership.h"

namespace vx {

class Random : Immovable {
 public:
  virtual ~Random() = default;

  virtual uint32_t next() = 0;
};

}  // namespace vx
