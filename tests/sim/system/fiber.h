// A stack of its own for one simulated process, so that the daemon's code can block in a system
// call as it does on Linux. Only one fiber runs at a time, and only when the simulator resumes it.
#pragma once

#include <array>
#include <csetjmp>
#include <functional>
#include <memory>

#include "sys/ownership.h"

namespace vx::sim {

class Fiber : Immovable {
 public:
  /// `body` must never return or throw. It ends by a `suspend` that is never resumed.
  explicit Fiber(std::function<void()> body);

  /// From the simulator. Returns when the fiber suspends itself.
  void resume();
  /// From the fiber.
  void suspend();

 private:
  static void enter();

  std::function<void()> body_;
  std::unique_ptr<std::byte[]> stack_;  // NOLINT(modernize-avoid-c-arrays): left uninitialised
  bool has_started_ = false;
  std::jmp_buf own_{};
  std::jmp_buf caller_{};
  std::array<void*, 2> exceptions_{};
};

}  // namespace vx::sim
