// What all simulated hosts share: the time, the dice, and the story of the run.
#pragma once

#include <fmt/format.h>

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "sim/common/agenda.h"
#include "sim/common/dice.h"

namespace vx::sim {

class World : public Agenda, public Dice {
 public:
  explicit World(uint32_t seed) : Dice(seed), start_(now()) {}

  /// Adds a line to the story, which is printed if the run fails.
  void tell(std::string_view what) {
    story_ +=
        fmt::format("{:10.6f} {}\n", std::chrono::duration<double>(now() - start_).count(), what);
  }
  const std::string& story() const { return story_; }

  /// Runs everything that happens in the next `length` of time.
  void pass(Duration length) {
    bool is_over = false;
    at(now() + length, [&] { is_over = true; });
    while (!is_over && step(TimePoint::max())) after_step();
  }

  /// How much later than usual each host's daemon wakes from a sleep.
  std::map<size_t, Duration> wake_up_delays;
  /// Called after each event, and before each system call of a daemon.
  std::function<void()> after_step = [] {};

 private:
  TimePoint start_;
  std::string story_;
};

}  // namespace vx::sim
