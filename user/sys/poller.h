// How the event loop waits for descriptors and for time to pass.
#pragma once

#include <span>

#include "proto/base/time.h"
#include "sys/ownership.h"

namespace vx {

class Poller : Immovable {
 public:
  /// Each of them also ends the wait when the other end hangs up.
  enum class Interest : uint8_t { readable, writable, readable_or_writable, hang_up };

  virtual ~Poller() = default;

  /// `ready` reports the descriptor as `id`.
  virtual void add(int fd, Interest interest, uint64_t id) = 0;
  virtual void remove(int fd) = 0;

  /// Returns when a descriptor is ready, or at `deadline`.
  virtual void sleep_until(Deadline deadline) = 0;
  /// The same, without giving up the CPU.
  virtual void spin_until(TimePoint deadline) = 0;
  /// Does not wait. The result lasts until the next call.
  virtual std::span<const uint64_t> ready() = 0;
};

}  // namespace vx
