// The SBFDInitiator state machine (RFC 7880 section 7.3). The kernel sends the probes and times the
// replies. This class decides what the replies mean and what to send.
#pragma once

#include "proto/bfd/session.h"

namespace vx::bfd {

class Initiator {
 public:
  /// The interval while not Up (RFC 5880 section 6.8.3, RFC 7880 section 7.3.3).
  static constexpr Duration kSlowInterval = 1s;
  /// Probes stay fast for this long after a timeout, so that an Active that recovers can still
  /// prevent the takeover.
  static constexpr Duration kRecoveryWindow = 1s;

  Initiator(uint32_t my_discriminator, uint32_t your_discriminator)
      : my_discriminator_(my_discriminator), your_discriminator_(your_discriminator) {}

  void set_timing(const Timing& timing) { wanted_ = timing; }
  Event observe(const Observation& seen, TimePoint now);

  SessionConfig config() const;
  State state() const { return state_; }
  /// The timing while Up: as wanted, but no faster than the reflector allows.
  Timing timing() const;
  uint32_t my_discriminator() const { return my_discriminator_; }

 private:
  uint32_t my_discriminator_;
  uint32_t your_discriminator_;
  Timing wanted_;
  Duration remote_min_rx_{};
  State state_ = State::down;
  Diagnostic diagnostic_ = Diagnostic::none;
  bool fast_ = false;
};

}  // namespace vx::bfd
