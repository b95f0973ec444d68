// Random choices that depend only on a seed.
#pragma once

#include <algorithm>
#include <random>

#include "proto/base/time.h"

namespace vx::sim {

class Dice {
 public:
  explicit Dice(uint32_t seed) : random_(seed) {}

  /// Both ends are included. The standard distributions differ between libraries, and a seed must
  /// mean the same everywhere.
  int64_t between(int64_t least, int64_t most) {
    return least + static_cast<int64_t>(random_() % static_cast<uint64_t>(most - least + 1));
  }
  Duration between(Duration least, Duration most) {
    return Duration(between(least.count(), most.count()));
  }
  bool chance(int percent) { return percent != 0 && between(0, 99) < percent; }

  template <typename Items>
  auto& one_of(Items& items) {
    return items.at(static_cast<size_t>(between(0, std::ssize(items) - 1)));
  }

  template <typename Items>
  void shuffle(Items& items) {
    for (int64_t last = std::ssize(items) - 1; last > 0; last--)
      std::iter_swap(items.begin() + last, items.begin() + between(0, last));
  }

 private:
  std::mt19937_64 random_;
};

}  // namespace vx::sim
